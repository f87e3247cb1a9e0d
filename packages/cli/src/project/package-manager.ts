import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { TenonError } from '@tenon/core';
import { manifestIn } from './manifest.js';
import { upwards } from './paths.js';

export const MANAGERS = ['npm', 'pnpm', 'yarn'] as const;
export type Manager = (typeof MANAGERS)[number];

const SIGNS: readonly (readonly [file: string, manager: Manager])[] = [
  ['pnpm-lock.yaml', 'pnpm'],
  ['yarn.lock', 'yarn'],
  ['package-lock.json', 'npm'],
  ['npm-shrinkwrap.json', 'npm'],
  ['pnpm-workspace.yaml', 'pnpm'],
];

// On Windows each command is a batch file, which only a shell can run. These are what they call.
const SCRIPTS: Record<Manager, string> = {
  npm: 'npm/bin/npm-cli.js',
  pnpm: 'pnpm/bin/pnpm.cjs',
  yarn: 'yarn/bin/yarn.js',
};

const namedIn = (text: string | undefined): Manager | undefined =>
  MANAGERS.find((name) => name === text?.split(/[@/]/)[0]);

/** By the nearest `packageManager` field or lock file, or else by what ran this command. */
export function managerOf(project: string): Manager {
  for (const folder of upwards(project)) {
    const found =
      namedIn(manifestIn(folder)?.packageManager) ??
      SIGNS.find(([file]) => existsSync(join(folder, file)))?.[1];
    if (found) return found;
  }
  return namedIn(process.env.npm_config_user_agent) ?? 'npm';
}

function commandOf(manager: Manager): [command: string, ...args: string[]] {
  if (process.platform !== 'win32') return [manager];
  const script = (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) =>
      [SCRIPTS[manager], `corepack/dist/${manager}.js`].map((file) =>
        join(folder, 'node_modules', file),
      ),
    )
    .find((path) => existsSync(path));
  return script ? [process.execPath, script] : [manager];
}

/** Runs it with no shell, so that an argument is never read as a command. Gives its output. */
export function runManager(
  manager: Manager,
  cwd: string,
  args: string[],
  env: NodeJS.ProcessEnv = {},
): string {
  const [command, ...first] = commandOf(manager);
  const { status, stdout, stderr, error } = spawnSync(command, [...first, ...args], {
    cwd,
    // Where CI is set, Yarn would refuse to change the lock file.
    env: { YARN_ENABLE_IMMUTABLE_INSTALLS: 'false', ...process.env, ...env },
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  if (status === 0) return stdout;
  const reason = error?.message ?? (stdout + stderr).trim();
  throw new TenonError('NPM_FAILED', `${manager} ${args[0]} failed:\n${reason}`);
}

export const isYarn1 = (cwd: string): boolean =>
  runManager('yarn', cwd, ['--version']).startsWith('1.');
