// A script stands in for each package manager here, so that no registry can be reached.
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { folderWith } from '@tenon-tools/test-servers';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { recordRegistry } from '../dist/project/registry.js';
import { tenon } from './support.js';

const TEAM = 'http://127.0.0.1:1/team/';
const PUBLIC = 'https://registry.npmjs.org/';
const NPM = `#!/bin/sh
case "$*" in
  "config get registry") echo "$OTHER" ;;
  "config get @tenon:registry") echo "\${SCOPE:-undefined}" ;;
  "view --json journal") echo '{ "name": "journal", "peerDependencies": { "@tenon/sql": "^0.1.0" } }' ;;
  *) echo "$*" >> "$LOG"
     for name; do :; done
     echo "{ \\"name\\": \\"$name\\", \\"version\\": \\"0.1.\${#name}\\" }" ;;
esac`;

const FROM_TEAM = {
  'package.json': '{ "dependencies": { "@tenon/core": "^0.1.0", "@tenon/app": "^0.1.0" } }',
  'package-lock.json': JSON.stringify({ resolved: `${TEAM}@tenon/core/-/core-0.1.0.tgz` }),
};

async function run(files, line, env) {
  const bin = folderWith({ npm: NPM });
  chmodSync(join(bin, 'npm'), 0o755);
  const root = folderWith(files);
  const LOG = join(bin, 'log');
  const PATH = bin + delimiter + process.env.PATH;
  const result = await tenon(root, line, { PATH, LOG, npm_config_user_agent: 'npm', ...env });
  return { ...result, root, calls: existsSync(LOG) ? readFileSync(LOG, 'utf8') : '' };
}

it.each([
  ['add cache', { OTHER: PUBLIC }, 1, `PUBLIC_REGISTRY[^]*--registry ${TEAM}`],
  ['add journal', { OTHER: TEAM, SCOPE: PUBLIC }, 1, 'PUBLIC_REGISTRY'],
  [`new app shop --registry ${PUBLIC}`, {}, 1, 'PUBLIC_REGISTRY'],
  ['new app shop --registry http://me:hunter2@127.0.0.1:1/', {}, 1, 'INVALID_REGISTRY'],
  ['add cache --registry team', {}, 1, 'INVALID_REGISTRY'],
  ['add cahce', {}, 2, 'Did you mean cache'],
  ['add tenon/cache', {}, 2, 'Did you mean cache'],
  ['add cache@1', {}, 2, 'tenon add cache"'],
  ['add create-tenon', {}, 2, 'not a module'],
  ['new app --ask', {}, 2, 'Give one name'],
])('asks no registry for tenon %s, with %j', async (line, env, code, pattern) => {
  const result = await run(FROM_TEAM, line, env);
  expect(result).toMatchObject({ code, calls: '', output: expect.stringMatching(pattern) });
  expect(result.output).not.toContain('hunter2');
  expect(existsSync(join(result.root, 'shop'))).toBe(false);
});

it.each([
  ['', { OTHER: 'http://127.0.0.1:2/' }, TEAM],
  ['', { OTHER: PUBLIC, SCOPE: 'http://127.0.0.1:3' }, 'http://127.0.0.1:3/'],
  ['--registry http://127.0.0.1:4/', { SCOPE: PUBLIC }, 'http://127.0.0.1:4/'],
])('finds and records the registry, given "%s" and %j', async (option, env, url) => {
  const { root, calls, output } = await run(FROM_TEAM, `add cache ${option}`, env);
  expect(calls, output).toContain(`--@tenon:registry=${url} `);
  expect(readFileSync(join(root, '.npmrc'), 'utf8')).toBe(`@tenon:registry=${url}\n`);
});

it('takes the default registry for a project of unknown origin only if the shell chose it', async () => {
  const files = { 'package.json': FROM_TEAM['package.json'] };
  for (const line of ['add cache', 'new app shop']) {
    const refused = await run(files, line, { OTHER: TEAM, npm_config_registry: undefined });
    expect(refused).toMatchObject({ calls: '', output: expect.stringMatching('PUBLIC_REGISTRY') });
    expect((await run(files, line, { OTHER: TEAM, npm_config_registry: TEAM })).code).toBe(0);
  }
});

it("lists what another's module needs before it installs that, or refuses", async () => {
  const { root, calls } = await run(FROM_TEAM, 'add journal', { SCOPE: TEAM });
  expect(calls).toMatch(/^install\nadd .*journal\n$/m);
  expect(readFileSync(join(root, 'package.json'), 'utf8')).toContain('"@tenon/sql": "^0.1.10"');

  const core = 'node_modules/tenon/node_modules/@tenon/core/package.json';
  expect(await run({ 'package.json': '{}', [core]: '{}' }, 'add journal')).toMatchObject({
    calls: '',
    output: expect.stringMatching(/PUBLIC_REGISTRY +journal needs @tenon\/sql/),
  });
});

it("takes each package's own version", async () => {
  const { root } = await run({}, `new app shop --with cache --registry ${TEAM}`);
  expect(JSON.parse(readFileSync(join(root, 'shop/package.json'), 'utf8'))).toMatchObject({
    dependencies: { '@tenon/app': '^0.1.10', '@tenon/core': '^0.1.11', '@tenon/cache': '^0.1.12' },
  });
});

it('keeps the rest of the files that it records a registry in', () => {
  const root = folderWith({
    '.npmrc': '\ufefffund=false\r\n@tenon:registry = ${TEAM}\r\n',
    '.yarnrc.yml': '# Ours\nnodeLinker: node-modules\n',
  });
  expect(recordRegistry(root, 'npm', TEAM, false)).toEqual([]);
  recordRegistry(root, 'yarn', TEAM, true);
  const read = (file) => readFileSync(join(root, file), 'utf8');
  expect(read('.npmrc')).toBe(`\ufefffund=false\r\n@tenon:registry=${TEAM}\r\n`);
  expect(read('.yarnrc.yml')).toContain('# Ours');
  expect(parse(read('.yarnrc.yml'))).toEqual({
    nodeLinker: 'node-modules',
    npmScopes: { tenon: { npmRegistryServer: TEAM } },
    unsafeHttpWhitelist: ['127.0.0.1'],
  });
});

it.each([
  ['@tenon:registry=\n', `@tenon:registry=${TEAM}\n`],
  ['[ours]\na=1\n', `@tenon:registry=${TEAM}\n[ours]\na=1\n`],
])('records the registry where npm reads it, in %j', (before, after) => {
  const root = folderWith({ '.npmrc': before });
  recordRegistry(root, 'npm', TEAM, false);
  expect(readFileSync(join(root, '.npmrc'), 'utf8')).toBe(after);
});

it('asks no registry when npm cannot read the .npmrc that names one', async () => {
  const files = {
    'package.json': FROM_TEAM['package.json'],
    '.npmrc': Buffer.from(`\ufeffregistry=${TEAM}\r\n`, 'utf16le'),
  };
  const env = { OTHER: 'http://127.0.0.1:2/', npm_config_registry: undefined };
  expect(await run(files, 'add cache', env)).toMatchObject({
    code: 1,
    calls: '',
    output: expect.stringMatching(/\.npmrc is UTF-16/),
  });
});
