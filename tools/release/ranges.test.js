// Each package, with the oldest Tenon packages that its ranges admit and with the newest, runs the
// example of its README.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { after, describe, test } from 'node:test';
import { available, folderWith } from '@tenon-tools/test-servers';
import { minio, startMinio } from '@tenon-tools/test-servers/minio';
import { hasMongo, startMongo } from '@tenon-tools/test-servers/mongodb';
import { startReceiver } from '@tenon-tools/test-servers/otlp';
import { postgres, startPostgres } from '@tenon-tools/test-servers/postgres';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { transformSync } from 'esbuild';
import isolateTempFiles from '../vitest-setup.js';
import { EXAMPLES } from './examples.js';
import { newestFor, oldestFor, reasonNotToTry } from './oldest.js';
import { outsideEnv } from './outside-env.js';
import { packages } from './packages.js';
import { runner, write } from './scratch.js';

const cleanUp = isolateTempFiles();
assert.ok([postgres, redis].every(available));

async function startNews() {
  const server = createServer(({ url, headers }, response) =>
    response.end(JSON.stringify({ path: url, authorization: headers.authorization })),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, stop: () => server.close() };
}

const own = { own: true };
const servers = {
  postgres: await startPostgres(own),
  redis: await startRedis(own),
  collector: await startReceiver(),
  news: await startNews(),
  ...(hasMongo(own) && { mongodb: await startMongo(own) }),
  ...(available(minio) && { s3: await startMinio() }),
};
after(() => Promise.all(Object.values(servers).map((server) => server.stop())).finally(cleanUp));

const run = runner({
  ...outsideEnv,
  // A name that the tarballs do not supply must not be looked for anywhere else.
  'npm_config_@tenon:registry': servers.news.url,
  npm_config_prefer_offline: 'true',
  AWS_EC2_METADATA_DISABLED: 'true',
  ADMIN_PASSWORD: 'long enough to pass',
  NEWS_TOKEN: 'token',
});

const MAIN = (use) => `
  import { runApp } from '@tenon/app';
  import * as example from './example.js';
  const app = await runApp({ modules: example.default ? [example.default] : [] });
  const make = (Class) => new Class(...(Class.inject ?? []).map((key) => app.get(key)));
  console.log('Result:', JSON.stringify(await (async () => { ${use} })()));
  await app.stop();`;

function projectFor({ folder }, { config, use }) {
  const readme = readFileSync(join(folder, 'README.md'), 'utf8');
  const block = (language) =>
    new RegExp(`^\`{3}${language}\n([^]*?)^\`{3}`, 'm').exec(readme)?.[1] ?? '';
  return folderWith({
    'package.json': '{ "type": "module" }',
    'conf/application.conf': `${block('hocon')}\n${config?.(servers) ?? ''}`,
    'conf/evolutions/default/1.sql': `-- !Ups
      create table book (id integer primary key, title text not null);
      create table customer (id integer primary key);
      insert into book values (1, 'Emma');`,
    'books.xml': block('xml'),
    'example.js': transformSync(block('ts'), { loader: 'ts', target: 'es2022' }).code,
    'use.js': MAIN(use),
  });
}

/** Each import from another package, since an example loads only some of a package's files. */
function importsOf({ folder }, installed) {
  const dist = join(folder, 'dist');
  return readdirSync(dist, { recursive: true })
    .filter((file) => file.endsWith('.js'))
    .flatMap((file) => [
      ...readFileSync(join(dist, file), 'utf8').matchAll(
        /^(?:im|ex)port (\{[^}]*\}) from '(@tenon\/(\w+)[^']*)';/gm,
      ),
    ])
    .filter(([, , , name]) => installed.has(name))
    .map(
      ([, names, from], i) =>
        `import ${names.replace(/(\w+)( as \w+)?/g, `$1 as $1${i}`)} from '${from}';`,
    )
    .join('\n');
}

async function tryExample(one, example, tarballs) {
  const project = projectFor(one, example);
  const drivers = (example.with ?? [])
    .filter((name) => !tarballs.has(name))
    .map(
      (name) =>
        `${name}@${packages.find((other) => other.name === 'sql').manifest.peerDependencies[name]}`,
    );
  // In one folder, where the `tenon` command looks for them.
  const files = [...tarballs.values()].map((file) => {
    const copy = join(project, 'vendor', basename(file));
    cpSync(file, copy);
    return copy;
  });
  await run(project, 'npm', 'install', '--strict-peer-deps', ...files, ...drivers);
  await run(write(project, { 'imports.js': importsOf(one, tarballs) }), 'node', 'imports.js');
  if (example.command) return assert.match(await run(project, ...example.command), example.prints);
  const [, result] = /^Result: (.*)$/m.exec(await run(project, 'node', 'use.js'));
  assert.deepEqual(JSON.parse(result), example.gives);
}

describe("a README's example", { concurrency: 2 }, () => {
  for (const one of packages) {
    const example = EXAMPLES[one.name];
    assert.ok(example, `examples.js has no entry for ${one.name}.`);
    const beside = ['app', ...(example.with ?? [])];
    const untried = reasonNotToTry(one);
    const oldest = untried ? undefined : oldestFor(one, beside);
    const newest = newestFor(one, beside);
    const skip = example.server && !servers[example.server];
    const same = oldest && [...oldest].every(([name, file]) => newest.get(name) === file);
    test(
      `${one.name} with the newest packages${same ? ', which are its oldest' : ''}`,
      { skip },
      () => tryExample(one, example, newest),
    );
    if (!same)
      test(`${one.name} with the oldest packages`, { skip: skip || untried }, () =>
        tryExample(one, example, oldest),
      );
  }
});
