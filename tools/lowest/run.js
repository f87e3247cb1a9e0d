// `npm run lowest -- [package...] [driver@version...]` runs the packages' suites on the lowest
// driver versions that their peer ranges admit. A `driver@version` tries that one instead.
// `npm run newest` does the same on the newest that they admit, where the lock file has another.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, mkdtempSync } from 'node:fs';
import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { outsideEnv as env } from '../release/outside-env.js';
import { packages, root } from '../release/packages.js';

const newest = process.argv.includes('--newest');
const floorOf = (range) => /\d+\.\d+\.\d+/.exec(range)[0];
const driversOf = ({ manifest }) =>
  Object.entries(manifest.peerDependencies ?? {})
    .filter(([name]) => !name.startsWith('@tenon/') && name !== 'vitest')
    .map(([name, range]) => [name, newest ? range : floorOf(range)]);

const args = process.argv.slice(2).filter((arg) => arg !== '--newest');
const flags = args.filter((arg) => arg.startsWith('-'));
const trials = args.filter((arg) => /.@/.test(arg)).map((arg) => arg.split(/(?<=.)@/));
const names = args.filter((arg) => !flags.includes(arg) && !/.@/.test(arg));
const withDrivers = packages.filter((one) => driversOf(one).length);
const chosen = withDrivers.filter(({ name }) => !names.length || names.includes(name));
const drivers = new Map(chosen.flatMap(driversOf));
const unknown =
  names.find((name) => !chosen.some((one) => one.name === name)) ??
  trials.find(([name]) => !drivers.has(name))?.[0];
if (unknown) {
  const known = withDrivers.map(({ name }) => name).join(', ');
  console.error(`"${unknown}" is neither one of ${known}, nor a driver of those chosen.`);
  process.exit(2);
}
for (const [name, version] of trials) drivers.set(name, version);
// One copy of Nest's packages must serve them all.
if (drivers.has('@nestjs/core')) {
  for (const platform of ['express', 'fastify'])
    drivers.set(`@nestjs/platform-${platform}`, drivers.get('@nestjs/core'));
}

// The copy has the old drivers in its node_modules, and links to the checkout's for all else.
const copy = mkdtempSync(join(tmpdir(), 'tenon-lowest-'));
const run = (command, ...rest) =>
  spawnSync(command, rest, { cwd: copy, env, stdio: 'inherit' }).status ?? 1;

const versionIn = (folder, name) =>
  JSON.parse(readFileSync(join(folder, 'node_modules', name, 'package.json'), 'utf8')).version;

function copyCheckout() {
  const filter = (path) => basename(path) !== 'node_modules';
  for (const path of ['packages', 'tools', 'docs', 'vitest.config.js', 'tsconfig.base.json'])
    cpSync(join(root, path), join(copy, path), { recursive: true, filter });
  mkdirSync(join(copy, 'node_modules/@tenon'));
  for (const { name } of packages)
    symlinkSync(join(copy, 'packages', name), join(copy, 'node_modules/@tenon', name));
  linkMissing('node_modules');
}

function dependsOnDriver(folder) {
  const file = join(folder, 'package.json');
  const { dependencies = {} } = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
  return Object.keys(dependencies).some((name) => drivers.has(name));
}

function linkMissing(folder) {
  for (const name of readdirSync(join(root, folder))) {
    const path = join(folder, name);
    if (name.startsWith('.')) continue;
    const [from, to] = [join(root, path), join(copy, path)];
    if (name.startsWith('@')) {
      mkdirSync(to, { recursive: true });
      linkMissing(path);
    } else if (existsSync(to)) continue;
    // Through a link, a library would find the checkout's driver.
    else if (dependsOnDriver(from)) cpSync(from, to, { recursive: true });
    else symlinkSync(from, to);
  }
}

// An interrupt ends the command that is running, and the copy is then removed.
process.on('SIGINT', () => {});
try {
  // Some servers run as another user.
  chmodSync(copy, 0o755);
  const manifest = { private: true, type: 'module', dependencies: Object.fromEntries(drivers) };
  writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest));
  process.exitCode = run('npm', 'install', '--no-audit', '--no-fund', '--legacy-peer-deps');
  if (!process.exitCode) {
    for (const name of drivers.keys()) console.log(`${name}@${versionIn(copy, name)}`);
    const differs = ([name]) => versionIn(copy, name) !== versionIn(root, name);
    const suites = chosen
      .filter((one) => !newest || driversOf(one).some(differs))
      .map(({ name }) => `packages/${name}/`);
    if (suites.length) {
      copyCheckout();
      const vitest = join(root, 'node_modules/vitest/vitest.mjs');
      process.exitCode = run(process.execPath, vitest, 'run', ...flags, ...suites);
    } else console.log('The lock file has these versions, so "npm test" runs on them.');
  }
} finally {
  rmSync(copy, { recursive: true, force: true });
}
