// A release as a maintainer makes it, in a clone that has no tags.
import assert from 'node:assert/strict';
import { appendFileSync, cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { outsideEnv } from './outside-env.js';
import { root } from './packages.js';
import { refusalOf, versionsIn } from './publish.js';
import { startRegistry } from './registry.js';
import { runner, write } from './scratch.js';

const scratch = mkdtempSync(join(tmpdir(), 'tenon-versions-'));
const registry = await startRegistry({ empty: true });
after(() => registry.stop().finally(() => rmSync(scratch, { recursive: true, force: true })));

const clone = join(scratch, 'clone');
const run = runner({ ...outsideEnv, NX_CACHE_DIRECTORY: join(scratch, 'nx') });
const inClone = (...command) => run(clone, ...command);
const tool = (name, ...args) => inClone('node', `tools/release/${name}.js`, ...args);
const release = (...args) => tool('release', '--registry', registry.url, ...args);

/** Runs one of the root's scripts without its build. */
function script(name, ...args) {
  const { scripts } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const line = scripts[name].replace('node tools/setup.js && ', '');
  return inClone('sh', '-c', `PATH=node_modules/.bin:$PATH; ${line} "$@"`, 'sh', ...args);
}

async function commit() {
  await inClone('git', 'add', '--all');
  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  await inClone('git', ...author, 'commit', '--message=Change');
}

// Three packages are enough, and each takes a second to publish.
const NAMES = ['config', 'core', 'app'];
const files = ['nx.json', 'docs', 'tools/build', 'tools/release'];
for (const path of [...files, ...NAMES.map((name) => `packages/${name}`)]) {
  const filter = (from) => !from.endsWith('node_modules');
  cpSync(join(root, path), join(clone, path), { recursive: true, filter });
}
write(clone, {
  'package.json': JSON.stringify({ type: 'module', workspaces: ['packages/*'] }),
  '.npmrc': `${registry.login.slice(2)}\n@tenon:registry=${registry.url}`,
  '.gitignore': 'node_modules\n.env\n.nx/*\n!.nx/version-plans',
});
symlinkSync(join(root, 'node_modules'), join(clone, 'node_modules'));
for (const name of NAMES) {
  await run(
    join(clone, 'packages', name),
    'node',
    '--eval',
    `
    const manifest = require('./package.json');
    manifest.version = '0.1.500';
    for (const peer in manifest.peerDependencies ?? {})
      if (peer.startsWith('@tenon/')) manifest.peerDependencies[peer] = '^0.1.500';
    fs.writeFileSync('package.json', JSON.stringify(manifest, null, 2));
    fs.writeFileSync('CHANGELOG.md', '## 0.1.500\\n');`,
  );
}
await inClone('git', 'init', '--initial-branch=main');
await commit();

test('a release goes to no registry by default, and never to the public one', async () => {
  await assert.rejects(tool('release'), /Name your team's registry/);
  assert.match(refusalOf('https://registry.npmjs.org/'), /belong to others/);
});

test('a release publishes what the registry lacks, needs first', async () => {
  const silently = ['env', 'npm_config_loglevel=silent', 'node', 'tools/release/release.js'];
  assert.match(
    await inClone(...silently, '--registry', registry.url, '--dry-run'),
    /Would publish @tenon\/core@/,
  );
  assert.deepEqual(await versionsIn(registry.url, '@tenon/core', clone), []);
  assert.deepEqual((await release()).match(/(?<=Published @tenon\/)\w+/g), NAMES);
  assert.match(await release(), /already has every version/);
});

test('a change needs a plan, and then releases its package alone', async () => {
  appendFileSync(join(clone, 'packages/config/test/notes.txt'), 'Tests are not shipped.');
  assert.match(await tool('versions'), /in order/);
  appendFileSync(join(clone, 'packages/core/src/index.ts'), '// A change.\n');
  await commit();
  await assert.rejects(
    tool('versions'),
    /@tenon\/core has changed since 0.1.500: packages\/core\/src/,
  );

  await script('plan', '--projects', '@tenon/core', '--message', 'Mends a fault.');
  assert.match(await tool('versions'), /in order/);
  await commit();
  await script('versions');
  await commit();
  assert.match(await tool('versions'), /in order/);
  const changed = await inClone('git', 'show', '--name-only', '--format=', '--', 'packages');
  assert.equal(changed, 'packages/core/CHANGELOG.md\npackages/core/package.json\n');
  const changelog = readFileSync(join(clone, 'packages/core/CHANGELOG.md'), 'utf8');
  assert.match(changelog, /^## 0.1.501\n[^]*Mends a fault[^]*## 0.1.500/);
  assert.equal(await release(), 'Published @tenon/core@0.1.501\n');
});

test("a changelog does not call another's new version an update of its own", async () => {
  await script('plan', '--projects', '@tenon/core,@tenon/app', '--message', 'Mends another.');
  await commit();
  await script('versions');
  await commit();
  const changelog = readFileSync(join(clone, 'packages/app/CHANGELOG.md'), 'utf8');
  assert.match(changelog, /^## 0.1.501\n\n### Changes\n\n- Mends another.\n\n## 0.1.500/);
});

test('an install script, the base tsconfig and a file that git ignores are changes', async () => {
  await inClone('npm', 'pkg', 'set', '--prefix=packages/config', 'scripts.postinstall=true');
  write(clone, { 'packages/config/src/.env': '', 'tsconfig.base.json': '{}' });
  await assert.rejects(
    tool('versions'),
    /config\/package.json, tsconfig.base.json, packages\/config\/src\/.env/,
  );
  await inClone('git', 'checkout', '.');
  for (const file of ['packages/config/src/.env', 'tsconfig.base.json']) rmSync(join(clone, file));
});

test('a version is not published before its commit, nor if its files changed afterwards', async () => {
  await inClone('npm', 'pkg', 'set', '--prefix=packages/app', 'version=0.1.600');
  await assert.rejects(release(), /Nothing was published. Commit these first: @tenon\/app@0.1.600/);
  await commit();
  appendFileSync(join(clone, 'docs/app.md'), 'A page that it ships.\n');
  await assert.rejects(release(), /Nothing was published.*@tenon\/app@0.1.600/);
  await assert.rejects(tool('versions'), /has no heading for 0.1.600/);
});
