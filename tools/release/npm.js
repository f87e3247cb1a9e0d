import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { outsideEnv } from './outside-env.js';

/** Runs npm and gives its output. An error holds `stdout` and `stderr`. */
export async function npm(cwd, args, variables) {
  const env = { ...outsideEnv, ...variables };
  const shell = process.platform === 'win32';
  return (await promisify(execFile)('npm', args, { cwd, env, shell, maxBuffer: 2 ** 26 })).stdout;
}

/** Installs Verdaccio and the other package managers, unless they are there. */
export async function installReleaseTools() {
  const here = import.meta.dirname;
  const changedAt = (file) => statSync(join(here, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json')) return;
  // Both Yarns have the same command, so neither is linked.
  await npm(here, ['ci', '--ignore-scripts', '--no-bin-links', '--no-audit', '--prefer-offline']);
}
