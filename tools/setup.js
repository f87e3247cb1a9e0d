// Installs the dependencies if they are missing or stale, then builds the named project or all.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const [project] = process.argv.slice(2);
const changedAt = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(notice, ...args) {
  console.log(notice);
  const env = { ...process.env, NX_ISOLATE_PLUGINS: 'false' };
  const options = { cwd: root, env, shell: process.platform === 'win32', maxBuffer: 2 ** 26 };
  const { status, stdout, stderr } = spawnSync('npm', args, options);
  if (status === 0) return;
  process.stderr.write(`${stdout ?? ''}${stderr ?? ''}`);
  process.exit(status ?? 1);
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  npm('Installing dependencies...', 'ci', '--include=dev', '--ignore-scripts', '--no-audit');
}
// Only tests need this native module. It may take minutes to compile, and fits one Node version.
const probe = ['-e', "new (require('better-sqlite3'))(':memory:')"];
if (!project && spawnSync(process.execPath, probe, { cwd: root }).status !== 0) {
  npm('Preparing better-sqlite3...', 'rebuild', 'better-sqlite3');
}
npm(
  'Building...',
  'exec',
  '--',
  'nx',
  'run-many',
  '--targets',
  'build',
  ...(project ? ['--projects', project] : []),
);
