// Tenon as a user gets it: packed, installed by npm, and run outside the checkout.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, mkdtempSync, readdirSync } from 'node:fs';
import { readFileSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { prepareManagers } from './managers.js';
import { outsideEnv } from './outside-env.js';
import { packages, root } from './packages.js';
import { serving as servingWith, write } from './scratch.js';
import { tarball } from './tarballs.js';

const scratch = mkdtempSync(join(tmpdir(), 'tenon-release-'));
const { scopeRegistry } = await prepareManagers(scratch);
const env = {
  ...outsideEnv,
  'npm_config_@tenon:registry': scopeRegistry,
  npm_config_audit: 'false',
  npm_config_prefer_offline: 'true',
};

function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
  } catch (error) {
    assert.fail(`${command} ${args.join(' ')} failed:\n${error.stdout}${error.stderr}`);
  }
}
const tenon = (cwd, ...args) => run(cwd, 'node_modules/.bin/tenon', ...args);
const checkoutTenon = (...args) =>
  run(scratch, 'node', join(root, 'packages/cli/bin/tenon.js'), ...args);

const project = (name, files) =>
  write(join(scratch, name), { 'package.json': '{ "type": "module" }', ...files });

const serving = (cwd, use) => servingWith(cwd, ['node_modules/.bin/tenon', 'run'], use);

const cacheApp = (from) => ({
  'conf/application.conf': 'modules.enabled = ["@tenon/cache"]\nlog.level = silent',
  'main.js': `
    import { runApp } from '${from}/app';
    import { Cache } from '${from}/cache';
    const app = await runApp();
    console.log(await app.get(Cache).getOrSet('k', () => 'cached'));
    await app.stop();`,
});

after(() => rmSync(scratch, { recursive: true, force: true }));

test('publint and are-the-types-wrong accept each package', () => {
  for (const { name, entries } of packages) {
    run(root, 'node_modules/.bin/publint', '--strict', tarball(name));
    // The packages are ES modules, which `require` loads on every Node that they support.
    if (entries.length) run(root, 'node_modules/.bin/attw', '--profile', 'esm-only', tarball(name));
  }
});

test('each package holds its licence, its changelog and all that its README points to', () => {
  for (const { name } of packages) {
    const files = run(root, 'tar', '-tf', tarball(name)).split('\n');
    const readme = run(root, 'tar', '-xOf', tarball(name), 'package/README.md');
    const targets = readme.match(/(?<=\]\()(?!\w+:|#)[^)#]+|(?<=`)manual\/[^`]+/g);
    for (const file of ['LICENSE', 'CHANGELOG.md', ...targets])
      assert.ok(files.includes(`package/${file}`), `${name} lacks ${file}`);
  }
});

test('the cache module runs an app, and brings no other driver', () => {
  const app = project('cache-only', cacheApp('@tenon'));
  run(app, 'npm', 'install', ...['core', 'config', 'app', 'cache'].map(tarball));
  assert.equal(run(app, 'node', 'main.js'), 'cached\n');
  const installed = Object.keys(
    JSON.parse(readFileSync(join(app, 'package-lock.json'), 'utf8')).packages,
  );
  assert.deepEqual(
    installed.filter((path) => /mongo|bson|aws|sql|\/pg|fastify|redis|http/.test(path)),
    [],
  );
});

test('every entry point loads by import and by require', () => {
  const app = project('all', {});
  run(app, 'npm', 'install', 'reflect-metadata', ...packages.map(({ name }) => tarball(name)));
  const names = packages
    .flatMap(({ entries }) => entries.map(({ path }) => `@tenon/${path}`))
    .filter((name) => !name.endsWith('/vitest'));
  const script = `for (const name of ${JSON.stringify(names)}) {
    const required = require(name);
    import(name).then((imported) => Object.keys(imported).length && Object.keys(imported).every((key) => imported[key] === required[key]) && console.log(name));
  }`;
  assert.deepEqual(
    run(app, 'node', '--input-type=commonjs', '-e', script).trim().split('\n').sort(),
    names.sort(),
  );
});

test('a new module passes its test, and works in a new app', async () => {
  const [app, module] = [join(scratch, 'shop'), join(scratch, 'tenon-journal')];
  checkoutTenon('new', 'app', 'shop');
  checkoutTenon('new', 'module', 'tenon-journal');
  for (const folder of [app, module]) {
    run(folder, 'npm', 'install');
    assert.match(run(folder, 'npm', 'test'), /pass 2/);
  }
  tenon(app, 'add', '../tenon-journal');
  tenon(app, 'add', 'redis');
  appendFileSync(
    join(app, 'conf/application.conf'),
    'tenon-journal.default.file = "journal.txt"\n',
  );
  assert.match(tenon(app, 'doctor'), /^ok +tenon-journal.default/);
  await serving(app, async (url) =>
    assert.deepEqual(await (await fetch(url)).json(), { message: 'Hello, world!' }),
  );
});

test('a module that 0.1.0 wrote still compiles, installs and runs', () => {
  const module = join(scratch, 'old-journal');
  cpSync(join(import.meta.dirname, 'fixtures/journal-0.1.0'), module, { recursive: true });
  renameSync(join(module, '_package.json'), join(module, 'package.json'));
  cpSync(tarball('core'), join(module, 'vendor/tenon-core-0.1.0.tgz'));
  run(module, 'npm', 'install');
  run(module, 'npm', 'pack');
  const app = project('old-journal-app', {
    'conf/application.conf':
      'modules.enabled = [tenon-journal]\ntenon-journal.default.file = a.txt',
    'main.js': `
      import { runApp } from '@tenon/app';
      import { Journal } from 'tenon-journal';
      const app = await runApp();
      await app.get(Journal).write('glue');
      await app.stop();`,
  });
  const journal = join(module, 'tenon-journal-0.1.0.tgz');
  run(app, 'npm', 'install', ...['core', 'config', 'app'].map(tarball), journal);
  run(app, 'node', 'main.js');
  assert.equal(readFileSync(join(app, 'a.txt'), 'utf8'), 'glue\n');
});

test('the tutorial works as it is written', async () => {
  const app = join(scratch, 'notes');
  const page = readFileSync(join(root, 'docs/tutorial.md'), 'utf8');
  checkoutTenon(...`new app notes ${/new app \S+ (.*)/.exec(page)[1]}`.split(' '));
  for (const [, language, code] of page.matchAll(/^```(\w+)\n([^]*?)^```/gm)) {
    const file = /^(?:\/\/|#|--) ((?:src|test|conf)\/\S+)\n/.exec(code)?.[1];
    if (file) write(app, { [file]: code });
    else if (language === 'sh') {
      for (const line of code.match(/(npm (install|test)|npx tenon).*/g) ?? [])
        run(app, 'sh', '-c', line);
    }
  }
  await serving(app, async (url) => {
    await fetch(`${url}/notes`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{"text":"Buy glue"}',
    });
    assert.deepEqual(await (await fetch(`${url}/notes`)).json(), [{ id: 1, text: 'Buy glue' }]);
  });
});

test('each dependency of a package is hoisted, since npm bundles no other', () => {
  const paths = Object.keys(
    JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8')).packages,
  );
  const nested = paths.filter((path) => /^packages\/.*node_modules/.test(path));
  assert.deepEqual(nested, [], "Add these to the root's devDependencies.");
});

test("the workspace's lock file, which an install from git follows, has no test tool", () => {
  const json = (file) => JSON.parse(readFileSync(join(root, file), 'utf8'));
  const { packages: locked } = json('package-lock.json');
  const tools = ['better-sqlite3', 'vitest', 'eslint', 'playwright-core', '@nx/js'];
  assert.deepEqual(
    tools.filter((name) => json('tools/dev/package.json').dependencies[name]),
    tools,
  );
  assert.deepEqual(
    tools.filter((name) => locked[`node_modules/${name}`]),
    [],
  );
});

test('an install from git offers the command and every package', async () => {
  const app = project('from-git', cacheApp('tenon'));
  run(app, 'npm', 'install', `git+${pathToFileURL(root)}`);
  assert.equal(run(app, 'node', 'main.js'), 'cached\n');
  assert.deepEqual(
    readdirSync(join(app, 'node_modules/tenon/node_modules/@tenon')),
    packages.map(({ name }) => name).filter((name) => name !== 'create-tenon'),
  );
  assert.equal(existsSync(join(app, 'node_modules/mongodb')), false);

  tenon(app, 'add', 'http');
  appendFileSync(join(app, 'conf/application.conf'), 'log.level = info\n');
  await serving(app, async (url) => assert.equal((await fetch(`${url}/health/ready`)).status, 200));
  assert.match(tenon(app, 'build', '--bundle'), /Built dist/);
  tenon(app, 'new', 'app', '../second');
  run(join(scratch, 'second'), 'npm', 'install');
  assert.match(run(join(scratch, 'second'), 'npm', 'test'), /pass 2/);
});
