import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { TenonError } from '@tenon/core';

/** Runs npm with no shell, so that an argument is never read as a command. */
export function npm(cwd: string, args: string[]): void {
  // On Windows `npm` is a batch file, which only a shell can run.
  const script = join(dirname(process.execPath), 'node_modules/npm/bin/npm-cli.js');
  const [command, all] =
    process.platform === 'win32' ? [process.execPath, [script, ...args]] : ['npm', args];
  const { status, stderr, error } = spawnSync(command, all, {
    cwd,
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  if (status !== 0)
    throw new TenonError(
      'NPM_FAILED',
      `npm ${args[0]} failed:\n${error?.message ?? stderr.trim()}`,
    );
}
