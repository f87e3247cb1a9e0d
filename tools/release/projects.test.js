// Tenon in the projects that teams have: each package manager, workspaces and CommonJS.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { after, afterEach, test } from 'node:test';
import { MANAGERS, prepareManagers } from './managers.js';
import { packages } from './packages.js';
import { serving, write } from './scratch.js';
import { tarball } from './tarballs.js';

const scratch = mkdtempSync(join(tmpdir(), 'tenon-projects-'));
after(() => rmSync(scratch, { recursive: true, force: true }));
const { asked, scopeRegistry, runnerFor } = await prepareManagers(scratch);
afterEach(() => assert.deepEqual(asked.splice(0), [], 'A registry was asked for Tenon.'));

// The command that makes the other projects is itself installed from the tarballs.
const npm = runnerFor('npm');
const seed = write(join(scratch, 'seed'), { 'package.json': '{}' });
cpSync(dirname(tarball('core')), join(seed, 'vendor'), { recursive: true });
const tarballs = (...names) => names.map((name) => `./vendor/${basename(tarball(name))}`);
await npm(seed, 'npm', 'install', ...tarballs('core', 'config', 'app', 'cli'));
const tenon = join(seed, 'node_modules/.bin/tenon');

/** The project's own `tenon`, which a workspace may keep at its root. */
const ownTenon = (folder) =>
  existsSync(join(folder, 'node_modules/.bin/tenon'))
    ? join(folder, 'node_modules/.bin/tenon')
    : ownTenon(dirname(folder));

const PROD = { NODE_ENV: 'production', TENON_HTTP__HOST: '127.0.0.1' };
const get = async (url) => (await fetch(url)).json();
const post = (url, text) =>
  fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ text }),
  });

/** Bundles an app, and gives a folder that holds the bundle and nothing else. */
async function shipped(run, app) {
  await run(app, ownTenon(app), 'build', '--bundle');
  const folder = mkdtempSync(join(scratch, 'shipped-'));
  cpSync(join(app, 'dist'), folder, { recursive: true });
  return folder;
}

test('no package names another in a way that sends an install to a registry', () => {
  // npm looks up even an optional peer, unless it is named only in peerDependenciesMeta.
  // create-tenon comes only from a registry.
  const modules = packages.filter(({ name }) => name !== 'create-tenon');
  const needs = modules.flatMap(({ name, manifest }) =>
    [
      ...Object.keys(manifest.dependencies ?? {}),
      ...Object.keys(manifest.peerDependenciesMeta ?? {}).filter(
        (one) => manifest.peerDependencies?.[one],
      ),
    ]
      .filter((one) => one.startsWith('@tenon/'))
      .map((one) => `${name} -> ${one}`),
  );
  assert.deepEqual(needs, []);
});

test('an app with every sample passes its tests, and ships without the command', async () => {
  const app = join(scratch, 'shop');
  await npm(scratch, tenon, 'new', 'app', 'shop', '--with', 'sql,cache,mail,storage,mapper,kysely');
  await npm(app, 'npm', 'install');
  assert.match(await npm(app, 'npm', 'test'), /pass 8/);
  await serving(app, [ownTenon(app), 'run', '--watch'], async (url) => {
    assert.equal((await post(`${url}/notes`, 'Buy glue')).status, 201);
  });

  const folder = await shipped(npm, app);
  assert.equal(existsSync(join(folder, 'data')), false);
  const useBundle = async (url) => {
    await post(`${url}/notes`, 'Cut oak');
    assert.deepEqual(await get(`${url}/search`), [{ text: 'Cut oak' }]);
    assert.equal((await post(`${url}/feedback`, 'More glue')).status, 204);
  };
  await serving(folder, ['main.js'], useBundle, PROD);
  assert.equal(readdirSync(join(folder, 'data/mail')).length, 1);

  await npm(app, 'npm', 'run', 'build');
  await npm(app, 'npm', 'prune', '--omit=dev');
  for (const name of ['tsx', '@tenon/cli'])
    assert.equal(existsSync(join(app, 'node_modules', name)), false, name);
  const useBuild = async (url) =>
    assert.deepEqual(await get(`${url}/latest`), [{ text: 'Buy glue' }]);
  await serving(app, ['dist/main.js'], useBuild, PROD);
});

for (const [name, { command, lock }] of Object.entries(MANAGERS)) {
  const run = runnerFor(name);
  const home = write(join(scratch, name.replace(' ', '')), { '.keep': '' });
  const locksIn = (folder) => readdirSync(folder).filter((file) => /lock\.|\.lock/.test(file));

  test(`${name}: a new app takes more modules`, async () => {
    const setting = name === 'Yarn 4' ? 'npmScopes' : '@tenon:registry';
    assert.ok((await run(home, command, 'config', 'get', setting)).includes(scopeRegistry));

    const app = join(home, 'shop');
    await run(home, tenon, 'new', 'app', 'shop', '--use', command);
    await run(app, command, 'install');
    await run(app, ownTenon(app), 'add', 'sql', 'redis', 'openapi');
    assert.match(await run(app, ownTenon(app), 'doctor'), /^ok +db.default/);
    assert.match(await run(app, command, 'run', 'build'), /Built dist/);
    assert.deepEqual(locksIn(app), [lock]);
    const ready = async (url) => assert.equal((await fetch(`${url}/health/ready`)).status, 200);
    await serving(await shipped(run, app), ['main.js'], ready, PROD);
  });

  test(`${name}: a new app joins a workspace`, async () => {
    const team = write(join(home, 'team'), {
      'package.json': JSON.stringify({
        private: true,
        ...(name !== 'pnpm' && { workspaces: ['apps/*'] }),
      }),
      ...(name === 'Yarn 1' && { '.yarnrc': 'ignore-engines true' }),
      ...(name === 'pnpm' && { 'pnpm-workspace.yaml': 'packages: ["apps/*"]' }),
    });
    await run(team, command, 'install');
    for (const one of ['shop', 'till']) await run(team, tenon, 'new', 'app', `apps/${one}`);
    await run(team, command, 'install');
    const app = join(team, 'apps/shop');
    await run(app, ownTenon(app), 'add', 'mail');
    assert.match(await run(app, command, 'test'), /pass 2/);
    assert.match(await run(app, ownTenon(app), 'doctor'), /^ok +mail.default/);
    const till = join(team, 'apps/till');
    assert.match(await run(till, ownTenon(till), 'check'), /No problems/);
    assert.deepEqual([locksIn(team), locksIn(app)], [[lock], []]);
  });
}

test('a CommonJS project enables its own JavaScript and TypeScript', async () => {
  const run = runnerFor('pnpm');
  const module = (name) => `defineModule({ name: '${name}', configure: (binder) => void binder
    .addTo(Controller).toValue({ routes: (app) => app.get('/${name}', () => ['${name}']) }) });`;
  const app = write(join(scratch, 'common'), {
    'package.json': '{ "name": "common" }',
    'src/old.js': `const { defineModule } = require('@tenon/core');
      const { Controller } = require('@tenon/http');
      module.exports = ${module('old')}`,
    'src/typed.ts': `import { defineModule } from '@tenon/core';
      import { Controller } from '@tenon/http';
      export default ${module('typed')}`,
    'main.ts': `import { runApp } from '@tenon/app'; void runApp();`,
  });
  cpSync(join(seed, 'vendor'), join(app, 'vendor'), { recursive: true });
  await run(app, 'pnpm', 'add', ...tarballs('core', 'config', 'app', 'cli'));
  await run(app, ownTenon(app), 'add', 'http', './src/old.js', './src/typed.ts');

  const use = async (url) =>
    assert.deepEqual([await get(`${url}/old`), await get(`${url}/typed`)], [['old'], ['typed']]);
  await serving(app, ['node_modules/@tenon/cli/bin/tenon.js', 'run'], use);
  await serving(app, ['--require', '@tenon/cli/register', 'main.ts'], use);
  await serving(await shipped(run, app), ['main.js'], use);
});
