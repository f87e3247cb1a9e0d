import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { install } from '../build/install.js';
import { outsideEnv as env } from './outside-env.js';

// Otherwise a publish that was cut short would keep trying.
const exit = new AbortController();
const { signal } = exit;
process.once('exit', () => exit.abort());

/** Runs npm and gives its output. An error holds `stdout` and `stderr`. */
export async function npm(cwd, args) {
  const shell = process.platform === 'win32';
  return (await promisify(execFile)('npm', args, { cwd, env, shell, signal, maxBuffer: 2 ** 26 }))
    .stdout;
}

/** Verdaccio and the other package managers. Both Yarns have one command, so none is linked. */
export const installReleaseTools = () =>
  install('Installing release tools', import.meta.dirname, '--no-bin-links');
