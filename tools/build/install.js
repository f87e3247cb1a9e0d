// The workspace's lock file holds what builds and runs Tenon, and tools/dev's what tests it.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { share } from './share.js';
import { root, step } from './step.js';

const dev = join(root, 'tools/dev');
const changedAt = (...path) => statSync(join(...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Installs what the lock file in a folder names, unless that is done. */
export async function install(title, cwd, ...flags) {
  if (changedAt(cwd, 'node_modules/.package-lock.json') >= changedAt(cwd, 'package-lock.json'))
    return;
  const args = ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--prefer-offline'];
  // npm passes its own project on to a script's commands.
  await step(title, ['npm', ...args, `--prefix=${cwd}`, ...flags], { cwd });
}

export const installDependencies = () => install('Installing dependencies', root);

/** Only tests and benchmarks need this native module, and it fits one Node version. */
async function prepareSqlite(optimised) {
  const build = join(dev, 'node_modules/better-sqlite3/build');
  const marker = join(build, 'unoptimised');
  const probe = ['-e', "new (require('better-sqlite3'))(':memory:')"];
  const works = spawnSync(process.execPath, probe, { cwd: dev }).status === 0;
  if (works && !(optimised && existsSync(marker))) return;
  // Where no binary can be downloaded, the optimiser takes minutes and tests gain nothing by it.
  const env = optimised ? {} : { CFLAGS: '-O0', CXXFLAGS: '-O0' };
  const command = ['npm', 'rebuild', 'better-sqlite3', `--prefix=${dev}`];
  await step('Preparing better-sqlite3', command, { cwd: dev, env });
  if (!optimised && existsSync(join(build, 'Makefile'))) writeFileSync(marker, '');
  rmSync(join(root, 'node_modules/better-sqlite3'), { recursive: true, force: true });
}

/** Installs the tools, and puts them in the workspace's node_modules, where tests look for them. */
export async function installTools({ optimised }) {
  await install('Installing test tools', dev);
  await prepareSqlite(optimised);
  const { dependencies } = JSON.parse(readFileSync(join(dev, 'package.json'), 'utf8'));
  const edition = String(changedAt(dev, 'node_modules/.package-lock.json'));
  share(join(dev, 'node_modules'), join(root, 'node_modules'), Object.keys(dependencies), edition);
}
