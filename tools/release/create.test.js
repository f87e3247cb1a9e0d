// Tenon as a team gets it from a registry of its own, with no checkout.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { after, afterEach, test } from 'node:test';
import { promisify } from 'node:util';
import { MANAGERS } from './managers.js';
import { outsideEnv } from './outside-env.js';
import { startRegistry } from './registry.js';
import { serving } from './scratch.js';

const scratch = mkdtempSync(join(tmpdir(), 'tenon-create-'));
const registry = await startRegistry();
after(async () => {
  await registry.stop();
  rmSync(scratch, { recursive: true, force: true });
});

// The default registry of a new shell. It has every package but Tenon's.
const asked = [];
const mirror = createServer(({ url }, response) => {
  if (!/^\/(@tenon|tenon$|create-tenon)/.test(decodeURIComponent(url)))
    return response.writeHead(307, { location: registry.url + url.slice(1) }).end();
  asked.push(url);
  response.writeHead(404).end('{}');
});
await once(mirror.listen(0, '127.0.0.1').unref(), 'listening');
afterEach(() => assert.deepEqual(asked.splice(0), [], 'The mirror was asked for Tenon.'));

const bin = join(scratch, 'bin');
const pnpm = join(import.meta.dirname, 'node_modules', MANAGERS.pnpm.script);
mkdirSync(bin);
writeFileSync(join(bin, 'pnpm'), `#!/usr/bin/env node\nrequire(${JSON.stringify(pnpm)});\n`, {
  mode: 0o755,
});

/** Gives a function that runs a command line with this default registry, and gives all it printed. */
function shellWith(url) {
  const env = {
    ...outsideEnv,
    PATH: bin + delimiter + outsideEnv.PATH,
    CI: undefined,
    npm_config_user_agent: undefined,
    npm_config_registry: url,
    npm_config_omit_lockfile_registry_resolved: 'false',
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
    // Each manager keeps what `create` ran, and would run an earlier build of the same version.
    npm_config_cache: join(scratch, 'cache'),
    XDG_CACHE_HOME: join(scratch, 'cache'),
  };
  return (cwd, line) =>
    promisify(execFile)('sh', ['-c', `exec 2>&1; ${line}`], { cwd, env }).then(
      ({ stdout }) => stdout,
      ({ stdout }) => Promise.reject(new Error(`${line} failed:\n${stdout}`)),
    );
}
const pointed = shellWith(registry.url);
const fresh = shellWith(`http://127.0.0.1:${mirror.address().port}/`);
const TENON = 'node_modules/.bin/tenon';
const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

async function samplesAnswer(url) {
  for (const path of ['notes', 'clock'])
    assert.equal((await fetch(`${url}/${path}`)).status, 200, path);
}

async function publish(manifest) {
  const folder = mkdtempSync(join(scratch, 'package-'));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: 'module', ...manifest }));
  await pointed(folder, `npm publish ${registry.login}`);
}

for (const [manager, dashes] of [
  ['npm', '--'],
  ['pnpm', ''],
]) {
  const app = join(scratch, `${manager}-shop`);

  test(`${manager} create writes an app that installs and runs in a new shell`, async () => {
    const start = mkdtempSync(join(scratch, 'start-'));
    // npm may be set to run only what is installed.
    if (manager === 'npm')
      await pointed(start, 'echo {} > package.json && npm install create-tenon');
    const line = `${manager} create tenon ../${manager}-shop ${dashes} --with sql,cache`;
    assert.match(await pointed(start, line), new RegExp(`\\b${manager} run dev`));
    assert.equal(existsSync(join(app, 'vendor')), false);
    assert.doesNotMatch(JSON.stringify(manifestIn(app)), /file:|"\*"/);
    assert.equal(readFileSync(join(app, '.npmrc'), 'utf8'), `@tenon:registry=${registry.url}\n`);

    assert.doesNotMatch(await fresh(app, `${manager} install`), /EBADENGINE|Unsupported engine/);
    await serving(app, ['node_modules/@tenon/cli/bin/tenon.js', 'run', '--watch'], samplesAnswer);
  });

  test(`${manager}: tenon add installs from the same registry`, async () => {
    await assert.rejects(fresh(app, `${TENON} add @tenon/mial`), /Did you mean @tenon\/mail/);
    await fresh(app, `${TENON} add storage`);
    assert.match(manifestIn(app).dependencies['@tenon/storage'], /^\^0\.1\.\d+$/);

    // The package manager's own notes still say where Tenon came from.
    rmSync(join(app, '.npmrc'));
    await fresh(app, `${TENON} add mail`);
    assert.equal(readFileSync(join(app, '.npmrc'), 'utf8'), `@tenon:registry=${registry.url}\n`);
    assert.match(await fresh(app, `${TENON} doctor`), /^ok +mail.default/m);
  });
}

const shop = join(scratch, 'npm-shop');

test("the Dockerfile's commands build an app that runs by itself", async () => {
  const image = join(scratch, 'image');
  await fresh(scratch, `mkdir image && tar -cC ${shop} --exclude=node_modules . | tar -xC image`);
  const [build] = readFileSync(join(image, 'Dockerfile'), 'utf8').split(/^FROM .*slim$/m);
  for (const [, line] of build.matchAll(/^RUN (?:--mount=\S+ )?(.*)/gm)) await fresh(image, line);
  await fresh(scratch, 'mv image/dist shipped && rm -r image');
  await serving(join(scratch, 'shipped'), ['main.js'], samplesAnswer, {
    NODE_ENV: 'production',
    TENON_HTTP__HOST: '127.0.0.1',
  });
});

test('the library sample installs into an empty folder, and lends a book', async () => {
  const folder = mkdtempSync(join(scratch, 'library-'));
  await pointed(folder, 'npm install --prefix . @tenon-apps/library');
  await serving(folder, ['node_modules/.bin/tenon-library'], async (url) => {
    const post = (path, body) =>
      fetch(`${url}/api/${path}`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      });
    const book = await (await post('books', { title: 'Emma', author: 'Austen' })).json();
    const customer = await (
      await post('customers', { name: 'Ann', email: 'ann@example.com' })
    ).json();
    const lend = () => post(`books/${book.id}/checkout`, { customerId: customer.id });
    assert.deepEqual([(await lend()).ok, (await lend()).status], [true, 409]);
    assert.match(await (await fetch(url)).text(), /Emma/);
  });
  assert.ok(existsSync(join(folder, 'data/db')));
});

test('a new module asks for the core that it is built with', async () => {
  await fresh(scratch, `npm-shop/${TENON} new module journal`);
  const { peerDependencies, devDependencies } = manifestIn(join(scratch, 'journal'));
  const range = `^${manifestIn(join(shop, 'node_modules/@tenon/core')).version}`;
  assert.deepEqual(
    [peerDependencies['@tenon/core'], devDependencies['@tenon/core']],
    [range, range],
  );
});

test('a module that needs a newer package says what to run, and that works', async () => {
  await publish({ name: '@tenon/mail', version: '0.1.800' });
  const further = { '@tenon/mail': '^0.1.800' };
  await publish({ name: '@tenon/storage', version: '0.1.900', peerDependencies: further });
  const peerDependencies = { '@tenon/storage': '^0.1.900' };
  await publish({ name: '@tenon/later', version: '0.1.7', peerDependencies });
  for (const manager of ['npm', 'pnpm']) {
    const app = join(scratch, `${manager}-shop`);
    const before = manifestIn(app);
    const { message } = await fresh(app, `${TENON} add @tenon/later`).then(assert.fail, (e) => e);
    assert.deepEqual(manifestIn(app), before);
    await fresh(app, /VERSION_CONFLICT[^]*Run "(.*?)"/.exec(message)[1]);
    await fresh(app, `${TENON} add @tenon/later`);
    assert.equal(manifestIn(app).dependencies['@tenon/later'], '^0.1.7');
  }
});
