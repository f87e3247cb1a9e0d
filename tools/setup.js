// Installs the dependencies if they are missing or stale, then builds the named project or all.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const changedAt = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command, args, stdio) {
  const shell = process.platform === 'win32' && command === 'npm';
  const env = { ...process.env, NX_ISOLATE_PLUGINS: 'false', TENON_SETUP: '1' };
  const { status, stdout, stderr } = spawnSync(command, args, { cwd: root, env, shell, stdio });
  if (status === 0) return;
  process.stderr.write(`${stdout ?? ''}${stderr ?? ''}`);
  process.exit(status ?? 1);
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.log('Installing dependencies...');
  run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], 'inherit');
}
console.log('Building...');
const projects = process.argv[2] ? ['--projects', process.argv[2]] : [];
run('npm', ['exec', '--', 'nx', 'run-many', '--targets', 'build', ...projects], 'pipe');
