import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { folderWith, projectWith, runNode } from '@tenon-tools/test-servers';
import { buildSync } from 'esbuild';
import { expect, it } from 'vitest';
import { tenon } from './support.js';

async function node(cwd, file, env) {
  const run = runNode([file], { cwd, env });
  return { code: await run.exit, output: run.output };
}

const SHOP = {
  '.env': 'SECRET=hunter2',
  'data/kept.txt': 'mine',
  'conf/prod.env': 'SECRET=hunter2',
  'conf/application.conf': `include "../shared/mail"
    modules.enabled = ["@tenon/sql", "@tenon/mail", "./src/shop.ts"]
    db.default { url = "sqlite:src/shop.store", migrations { auto = true, dir = schema } }`,
  'conf/application.prod.conf': 'mail.default.from = ${ONLY_IN_PROD}',
  'shared/mail.conf': 'mail.default { url = "memory:", from = "a@example.com", templates = post }',
  'post/hello.txt': 'Hello {{title}}',
  'schema/1.sql': `-- !Ups\ncreate table book (title text); insert into book values ('Emma');`,
  'src/shop.store': '',
  'src/books/books.xml':
    '<mapper namespace="books"><select id="first">select title from book</select></mapper>',
  'src/books/books.ts': `import { defineMapper, one } from '@tenon/mapper';
    export const Books = defineMapper(new URL('./books.xml', import.meta.url), { first: one<{ title: string }>() });`,
  'src/shop.ts': `import { defineModule, key } from '@tenon/core';
    import { Mailer, Outbox } from '@tenon/mail';
    import { mappers } from '@tenon/mapper';
    import { Books } from './books/books.js';
    class Till { static inject = [key<string>('Pin')] as const; }
    export default defineModule({ name: 'shop', configure(binder) {
      if (process.env.MISWIRE) binder.bindClass(Till);
      binder.install(mappers([Books]));
      binder.bind(key('Sale')).toAsyncFactory([Books, Mailer, Outbox], async (books, mailer, outbox) => {
        if (process.env.THROW) throw new Error('no sale');
        await mailer.send({ to: 'b@example.com', subject: 'Hi', template: 'hello', data: await books.first() });
        console.log(outbox.messages[0].text);
      });
    } });`,
};

it('bundles an app that runs in an empty folder, and whose errors name the source', async () => {
  const root = projectWith(SHOP);
  expect(await tenon(root, 'build --bundle')).toEqual({
    code: 0,
    output: expect.stringMatching(/^Built dist\/main.js.*\nCopied whole.*better-sqlite3/),
  });
  const shipped = folderWith({});
  cpSync(join(root, 'dist'), shipped, { recursive: true });
  rmSync(join(root, 'dist'), { recursive: true });
  for (const file of ['.env', 'data', 'conf/prod.env', 'src/shop.store', 'src/shop.ts'])
    expect(existsSync(join(shipped, file)), file).toBe(false);

  expect(
    await node(shipped, 'main.js', { NODE_ENV: 'production', ONLY_IN_PROD: 'c@example.com' }),
  ).toEqual({
    code: 0,
    output: expect.stringMatching(/Hello Emma[^]*"msg":"Ready/),
  });
  expect((await node(shipped, 'main.js', { MISWIRE: '1' })).output).toMatch(
    /needed by +Till.*\n +bound at +\S*src\/shop.ts:7,/,
  );
  expect((await node(shipped, 'main.js', { THROW: '1' })).output).toMatch(
    /no sale\n +at .*src\/shop.ts:10:/,
  );
}, 120_000);

it('bundles jobs with their dashboard, and the pages of OpenAPI', async () => {
  const root = projectWith({
    'conf/application.conf': `modules.enabled = ["@tenon/http", "@tenon/jobs", "@tenon/openapi", "./board.js"]
      http.listen = false`,
    'board.js': `import { jobsDashboard } from '@tenon/jobs/dashboard';
      export default jobsDashboard({ guard: () => true });`,
  });
  await tenon(root, 'build --bundle');
  const shipped = folderWith({});
  cpSync(join(root, 'dist'), shipped, { recursive: true });
  expect(await node(shipped, 'main.js')).toEqual({
    code: 0,
    output: expect.stringContaining('Ready'),
  });
}, 120_000);

it('keeps data out of a build that runs in its project, and removes only what it wrote', async () => {
  const root = projectWith({ ...SHOP, 'conf/old.txt': '' });
  await tenon(root, 'build');
  expect((await node(root, 'dist/main.js')).output).toContain('Hello Emma');
  expect(readdirSync(join(root, 'dist/src'))).toEqual(['books']);

  rmSync(join(root, 'conf/old.txt'));
  mkdirSync(join(root, 'dist/data'));
  expect((await tenon(root, 'build')).output).toContain("dist/data is not the build's");
  expect(existsSync(join(root, 'dist/conf/old.txt'))).toBe(false);

  writeFileSync(join(root, 'src/shop.ts'), '\nexport default {{');
  expect(await tenon(root, 'build')).toEqual({
    code: 1,
    output: expect.stringMatching(/BUILD_FAILED[^]*src\/shop.ts:2/),
  });
  expect(existsSync(join(root, 'dist/main.js'))).toBe(true);
}, 120_000);

it('carries no secret or data, by whatever name or way it is reached', async () => {
  const secret = [
    '.env',
    'data/files/a.txt',
    'conf/db-password',
    'conf/prod.env.local',
    'src/dev.store',
    'src/dev.store-wal',
    'src/test.store',
    'public/uploads/a.txt',
    'public/sent/a.eml',
    'public/cards/a.txt',
    ...['shared', 'native'].flatMap((name) =>
      ['.env', 'data/db/PG_VERSION', 'dev.sqlite'].map((file) => `../${name}/${file}`),
    ),
  ];
  const files = {
    ...Object.fromEntries(secret.map((file) => [file, 'SECRET=hunter2'])),
    '.env': 'SECRET=hunter2\nDB_PASSWORD_FILE=conf/db-password',
    'public/logo.svg': '',
    'package.json': '{ "type": "module", "tenon": { "files": ["data/files"] } }',
    'conf/application.conf': `modules.enabled = ["./src/shop.js"]
      db.default.password = \${DB_PASSWORD}
      storage.cards { dir = public/cards, dir = \${?CARDS} }`,
    'conf/application.dev.conf': `db.default.url = "sqlite://src/dev.store"
      storage.default.dir = public/uploads`,
    'conf/application.test.conf': 'db.default.url = "sqlite:src/test.store"',
    'src/shop.js': "import 'shared'; import 'native';",
    '../shared/package.json': '{ "name": "shared", "type": "module" }',
    '../shared/index.js': 'console.log(import.meta.url);',
    '../shared/motto.txt': '',
    '../native/package.json': '{ "name": "native" }',
    '../native/index.js': '',
    '../native/data/table.wasm': '',
  };
  const entries = Object.entries(files).map(([file, text]) => [join('shop', file), text]);
  const root = join(projectWith(Object.fromEntries(entries)), 'shop');
  appendFileSync(
    join(root, 'conf/application.dev.conf'),
    `\nmail.default.url = "${pathToFileURL(join(root, 'public/sent'))}"`,
  );
  symlinkSync('../data/files', join(root, 'public/files'));
  symlinkSync('../.env', join(root, 'conf/variables'));
  mkdirSync(join(root, 'node_modules'));
  for (const name of ['shared', 'native'])
    symlinkSync(`../../${name}`, join(root, 'node_modules', name));

  const { code, output } = await tenon(root, 'build --mode prod --bundle', { CARDS: '/srv/cards' });
  expect(code, output).toBe(0);
  const built = JSON.parse(readFileSync(join(root, 'dist/.tenon-build.json'), 'utf8')).files;
  expect(
    built.filter((file) => readFileSync(join(root, 'dist', file), 'utf8').includes('hunter2')),
  ).toEqual([]);
  expect(built).toEqual(
    expect.arrayContaining([
      'public/logo.svg',
      'modules/shared/motto.txt',
      'node_modules/native/data/table.wasm',
    ]),
  );
  expect(output).toContain('data/files may hold secrets or data, and is not copied');
}, 120_000);

it.each([
  ['--omit @electric-sql/pglite', {}],
  ['', { omit: ['@electric-sql/pglite'] }],
])(
  'leaves PGlite out of a bundle, for "%s" or %j',
  async (option, settings) => {
    const root = projectWith({
      'package.json': JSON.stringify({ type: 'module', tenon: settings }),
      'conf/application.conf': 'modules.enabled = ["@tenon/sql"]\ndb.default.url = ${URL}',
    });
    expect((await tenon(root, `build --bundle ${option}`)).output).toContain('Left out');
    const shipped = folderWith({});
    cpSync(join(root, 'dist'), shipped, { recursive: true });
    expect(existsSync(join(shipped, 'node_modules/@electric-sql'))).toBe(false);
    expect((await node(shipped, 'main.js', { URL: 'sqlite:shop.db' })).output).toContain('Ready');
    expect(await node(shipped, 'main.js', { URL: 'pglite:data/db' })).toEqual({
      code: 1,
      output: expect.stringMatching(/^(?=[^]*PACKAGE_OMITTED)[^]*Replace the pglite: URL/),
    });
    expect(await tenon(root, 'build --bundle --omit pglite')).toEqual({
      code: 1,
      output: expect.stringContaining("PGlite's package is @electric-sql/pglite"),
    });
  },
  120_000,
);

it('runs elsewhere with the files and code that it names by a computed name', async () => {
  const root = projectWith({
    'conf/application.conf': 'modules.enabled = ["./src/words.ts"]',
    'locales/de.txt': 'Guten Tag',
    'src/plugins/de.ts': 'export const bye: string = "Tschau";',
    'src/words.ts': `import { readFileSync } from 'node:fs';
      import { defineModule } from '@tenon/core';
      for (const name of ['de']) {
        console.log(readFileSync(new URL(\`../locales/\${name}.txt\`, import.meta.url), 'utf8'));
        console.log((await import(\`./plugins/\${name}.ts\`)).bye);
      }
      export default defineModule({ name: 'words', configure() {} });`,
  });
  expect((await tenon(root, 'build --bundle')).output).not.toContain('warning');
  const shipped = folderWith({});
  cpSync(join(root, 'dist'), shipped, { recursive: true });
  expect((await node(shipped, 'main.js')).output).toMatch(/Guten Tag\nTschau/);
}, 120_000);

it.each([
  ['build --omit pg', 2, /--omit needs --bundle/],
  ['build --out .', 2, /--out must be/],
  ['build --copy pg', 2, /--copy needs --bundle/],
  ['build', 1, /dist\/shop.js is in the folder that the build writes/],
])('refuses tenon %s', async (line, code, pattern) => {
  const root = projectWith({ 'conf/application.conf': 'modules.enabled = ["./dist/shop.js"]' });
  expect(await tenon(root, line)).toEqual({ code, output: expect.stringMatching(pattern) });
});

const BODY = `class Routes { static inject = []; routes() {
    console.log(readFileSync(join(__dirname, 'motto.txt'), 'utf8')); } }
  const shop = defineModule({ name: 'shop', configure: (b) => void b.addTo(Controller).toClass(Routes) });`;
const NAMES = {
  readFileSync: 'node:fs',
  join: 'node:path',
  defineModule: '@tenon/core',
  Controller: '@tenon/http',
};
const lines = (line) => Object.entries(NAMES).map(line).join('\n');

it.each([
  [
    'js',
    `${lines(([name, from]) => `const { ${name} } = require('${from}');`)}${BODY} module.exports = shop;`,
  ],
  [
    'ts',
    `${lines(([name, from]) => `import { ${name} } from '${from}';`)}${BODY} export default shop;`,
  ],
])(
  'runs and builds a CommonJS project in .%s',
  async (extension, text) => {
    const root = projectWith({
      'package.json': '{}',
      'conf/application.conf': `modules.enabled = ["@tenon/http", "./src/shop.${extension}"]\nhttp.listen = false`,
      'src/motto.txt': 'Measure twice',
      [`src/shop.${extension}`]: text,
    });
    const ran = { code: 0, output: expect.stringMatching(/Measure twice[^]*Ready/) };
    expect(await tenon(root, 'run')).toEqual(ran);
    await tenon(root, 'build');
    rmSync(join(root, 'conf'), { recursive: true });
    rmSync(join(root, 'src'), { recursive: true });
    expect(await node(root, 'dist/main.js')).toEqual(ran);
  },
  120_000,
);

it.each([
  [
    'esm',
    'app.mjs',
    "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
  ],
  ['cjs', 'app.cjs', ''],
])(
  'runs an app that bundles itself as %s',
  async (format, file, js) => {
    const root = projectWith({
      'main.js': `import { runApp } from '@tenon/app'; import cache from '@tenon/cache';
      void runApp({ modules: [cache], imports: { './shop.js': () => import('./shop.js') } });`,
      'shop.js': `import { defineModule, key } from '@tenon/core';
      export default defineModule({ name: 'shop', configure(binder) {
        if (process.env.MISWIRE) binder.bind(key('A')).toKey(key('B')); } });`,
    });
    const out = folderWith({
      'conf/application.conf': 'modules.enabled = ["@tenon/cache", "./shop.js"]',
    });
    buildSync({
      entryPoints: [join(root, 'main.js')],
      outfile: join(out, file),
      bundle: true,
      platform: 'node',
      format,
      banner: { js },
      sourcemap: true,
      logLevel: 'silent',
    });
    expect(await node(out, file)).toEqual({ code: 0, output: expect.stringContaining('Ready') });
    const env = { MISWIRE: '1', NODE_OPTIONS: '--enable-source-maps' };
    expect((await node(out, file, env)).output).toMatch(/bound at +\S*shop.js:3/);
  },
  60_000,
);
