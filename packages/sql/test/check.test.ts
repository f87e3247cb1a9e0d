import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listOf, createInjector } from '@tenon/core';
import { Command } from '@tenon/core/kit';
import sqlModule, { openDatabase, raw } from '@tenon/sql';
import { available, folderWith } from '@tenon-tools/test-servers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { chosen, ENGINES, open } from './backends.js';
import { brief, check, SCHEMA } from './check-support.js';

// Nothing listens here, so a check that contacted the configured server would fail.
const [NO_POSTGRES, NO_MYSQL] = [
  'postgres://app@%2Fnowhere/app',
  'mysql://app@localhost/app?socketPath=/nowhere',
];

const SOURCE = {
  'src/fragments.ts': `import { sql } from '@tenon/sql';
    export const columns = sql\`id, title\`;
    export const titled = (title: string) => sql\`titel = \${title}\`;
    export const unused = sql\`and nothing\`;`,
  'src/right.ts': `import { sql as q, raw, type Sql } from '@tenon/sql';
    import { sql } from 'kysely';
    import { columns } from './fragments.js';
    export class Books { @cached() find(db, id: number, ids, recent, search) {
      db.query(q\`select \${columns} from \${q.id('book')} where id in (\${q.list(ids)}) \${raw('limit 1')}\`);
      db.query(q\`select book.id from book \${recent ? q\`join loan on book_id = book.id\` : q.empty}
        where title like \${search.title} \${recent ? q\`and due is null\` : q\`\`}\`);
      db.execute(q\`insert into book (id, title) values \${q.join(ids.map((one) => q\`(\${one}, 'x')\`))}\`);
      db.query(sql\`select nonsense\`);
      const run = (q) => db.query(q\`select nonsense\`);
    } }`,
  'src/wrong.ts': `import { sql } from '@tenon/sql';
    import { titled } from './fragments.js';
    db.query(sql\`select id
      from boko\`);
    db.query(sql\`select 'titl',
      b.titl from book b\`);
    db.query(sql\`select id from book where \${titled('x')}\`);
    db.query(sql\`select id from loan \${late ? sql.empty :
      sql\`where deu is null\`}\`);
    db.execute(sql\`update book set
      tilte = \${title}\`);
    db.query(sql\`select id,
      lowr(title) from book\`);
    db.query(sql\`select id from book
      where where id = 1\`);
    db.query(sql\`select idd from book order by \${order}\`);`,
  'src/open.ts': `import { sql } from '@tenon/sql';
    db.query(sql\`select anything from \${table}\`);
    db.execute(sql\`create temporary table picked (id integer)\`);
    db.query(sql\`select id from picked\`);
    db.query(sql\`/* unchecked */ select mine(1)\`);
    db.execute(sql\`insert into book (id, title) values (\${both})\`);
    export const inner = sql\`select 1 from loan where book_id = outside.id\`;`,
};

const KINDS = {
  postgres: `create extension citext; create type mood as enum ('ok', 'it''s'); create domain age as int;
    create table kinds (id bigint generated always as identity, mood mood not null default 'ok',
      moods mood[] default '{ok}', tags text[] default '{a}', age age default 1, price numeric default 1,
      day date default now(), at timestamptz default now(), doc jsonb default '{}', name citext default 'a',
      bytes bytea default 'a', yes boolean default true, n int not null, twice int generated always as (n * 2) stored);`,
  mysql: `create table kinds (id bigint auto_increment primary key, mood enum('ok', 'it''s') not null default 'ok',
      price decimal(5, 2) default 1, day date default '2020-01-01', at datetime default now(), doc json default ('{}'),
      bytes blob default ('a'), flag tinyint(1) unsigned default 1, tiny tinyint unsigned default 1,
      yes boolean default true, n int not null, twice int generated always as (n * 2) stored);`,
  sqlite: `create table kinds (id integer primary key, price decimal(5, 2) default 1, day date default '2020-01-01',
      at timestamp default current_timestamp, doc json default '{}', bytes blob default x'00',
      yes boolean default true, n int not null, twice int generated always as (n * 2) stored);`,
};

function types(root, db, options = {}) {
  const injector = createInjector({ modules: [sqlModule], root, config: { db: { default: db } } });
  return injector
    .get(listOf(Command))
    .find(({ name }) => name === 'types')
    .run({ options, print() {} });
}

function typeOf(value) {
  if (Array.isArray(value)) return `${typeOf(value[0])}[]`;
  if (value === 'ok') return "'ok'";
  return typeof value === 'object'
    ? value.constructor.name.replace('Object', 'Json')
    : typeof value;
}

describe.each(chosen(['sqlite', 'pglite', 'postgres', 'mariadb']))('on %s', (engine) => {
  const { dialect, software, start } = ENGINES[engine];
  const url = { sqlite: 'sqlite:/nowhere/app.db', postgres: NO_POSTGRES, mysql: NO_MYSQL }[dialect];
  const test = it.skipIf(software && !available(software));
  let server;
  beforeAll(
    async () => void (server = software && available(software) ? await start() : undefined),
    120_000,
  );
  afterAll(() => server?.stop());
  const settings = () => ({ url, ...(server && { scratchUrl: server.url }) });

  test('finds each wrong name at its line, and lists what it cannot check', async () => {
    const { problems, unchecked, checked } = await check(SOURCE, settings());
    expect(brief(problems)).toEqual([
      'src/wrong.ts:4 SQL_UNKNOWN_TABLE book',
      'src/wrong.ts:6 SQL_UNKNOWN_COLUMN title',
      'src/fragments.ts:3 SQL_UNKNOWN_COLUMN title',
      'src/wrong.ts:9 SQL_UNKNOWN_COLUMN due',
      'src/wrong.ts:11 SQL_UNKNOWN_COLUMN title',
      'src/wrong.ts:13 SQL_UNKNOWN_FUNCTION lower',
      // SQLite names only the word, which is there twice.
      `src/wrong.ts:${dialect === 'sqlite' ? 14 : 15} SQL_SYNTAX`,
      'src/wrong.ts:16 SQL_UNKNOWN_COLUMN id',
    ]);
    expect(unchecked.map(({ file, line }) => `${file}:${line}`).sort()).toEqual([
      'src/fragments.ts:4',
      ...[2, 3, 4, 5, 6, 7].map((line) => `src/open.ts:${line}`),
    ]);
    expect(checked).toEqual({ migrations: 1, statements: 11 });
    if (!server) return;
    const { db, close } = await openDatabase({ url: server.url });
    const names = await db.query(
      raw(dialect === 'mysql' ? 'show databases' : 'select datname from pg_database'),
    );
    await close();
    expect(JSON.stringify(names)).not.toContain('tenon_scratch');
  }, 120_000);

  test.runIf(software)('harms no other database of the scratch server', async () => {
    const { db, close } = await openDatabase({ url: server.url });
    await db.execute(raw('create database neighbour'));
    const run = async (text) =>
      (await check({ 'conf/evolutions/default/2_more.sql': text }, settings())).problems;
    const harmful = ['drop /* all */ database neighbour'];
    if (dialect === 'mysql') {
      await db.execute(raw('create table neighbour.kept (n integer)'));
      harmful.push(
        '/*!40000 drop schema neighbour */',
        "prepare a from 'drop table neighbour.kept'; execute a",
      );
      harmful.push(
        'create definer = tenon@`127.0.0.1` procedure p() drop table neighbour.kept; call p()',
      );
      expect(
        await run('create definer=`root`@`%` view v as select 1; grant select on v to x'),
      ).toEqual([]);
    }
    if (dialect === 'mysql') {
      expect(await run('set global max_connections = 77; set @@session.sql_log_bin = 0')).toEqual(
        [],
      );
      expect(await db.query(raw('select 1 from dual where @@max_connections = 77'))).toEqual([]);
    }
    for (const text of harmful) expect(await run(text)).toHaveLength(1);
    if (dialect === 'mysql') {
      await db.query(raw('select * from neighbour.kept'));
      expect(await db.query(raw("select 1 from mysql.user where user like 'tenon_scr%'"))).toEqual(
        [],
      );
    }
    await db.execute(raw('drop database neighbour')).finally(close);
  });

  test.runIf(engine === 'postgres').each(['', '-- !NoTransaction'])(
    "leaves the scratch server's roles as they were %s",
    async (header) => {
      const { db } = await open({ url: server.url });
      await db.execute(raw('create role kept'));
      const shared = () =>
        db.query(
          raw(`select r::text from pg_authid r union select m::text from pg_auth_members m
          union select s::text from pg_db_role_setting s union select datacl::text from pg_database order by 1`),
        );
      const before = await shared();
      const text = `${header}
        -- !Ups
        create role kept; create user "A.b" password 'x'; grant "A.b", pg_monitor to kept;
        do $$ begin create role reader; alter role kept superuser; end $$;
        do $$ begin alter role kept set work_mem = '1MB'; end $$;
        revoke connect on database postgres from public; drop role kept;
        create table joined (n integer);; alter role kept createdb;; create role stray;
        grant select on book to reader, kept; alter table loan owner to "A.b";
        do $$ begin
          create schema shop create table item (n integer);
          execute format('alter database %I set search_path = public, shop', current_database());
        end $$;
        ${header && 'vacuum book; do $$ begin commit; end $$; begin; select 1; commit;'}`;
      const files = {
        'conf/evolutions/default/2_roles.sql': text,
        'src/a.ts': "import { sql } from '@tenon/sql'; sql`select n from item`;",
      };
      const { problems, checked } = await check(files, settings());
      expect([problems, checked.statements]).toEqual([[], 1]);
      expect(await shared()).toEqual(before);
      await db.execute(raw('drop role kept'));
    },
  );

  test.runIf(engine === 'sqlite')('opens no file that a migration names', async () => {
    const file = join(folderWith({}), 'archive.db');
    const run = async (text) =>
      brief((await check({ 'conf/evolutions/default/2_a.sql': text }, settings())).problems);
    expect(await run(`attach '${file}' as a; create table a.t (n)`)).toEqual([
      'conf/evolutions/default/2_a.sql:1 SQL_NO_SCRATCH',
    ]);
    expect(await run(`-- !NoTransaction\nattach ':memory:' as a; vacuum into '${file}'`)).toEqual(
      [],
    );
    expect(await run(`-- !Ups\nselect 1;; attach '${file}' as a; create table a.t (n)`)).toEqual([
      'conf/evolutions/default/2_a.sql:2 SQL_NO_SCRATCH',
    ]);
    expect(existsSync(file)).toBe(false);
  });

  test.skipIf(engine === 'pglite')(
    'writes the types that Database returns',
    async () => {
      const root = folderWith({
        'conf/evolutions/default/1.sql': `-- !Ups\n${KINDS[dialect]} create view few as select n from kinds;`,
      });
      await types(root, settings());
      const text = readFileSync(join(root, 'src/database-types.ts'), 'utf8');
      const { db, close } = await openDatabase({ url: server?.url ?? 'sqlite:memory' }, { root });
      await db.execute(raw('insert into kinds (n) values (1)'));
      const row = await db.queryOne(raw('select * from kinds'));
      await close();
      const declared = Object.fromEntries(
        [.../KindsRow \{([^}]*)/.exec(text)[1].matchAll(/(\w+): (\S+?)[ ;]/g)].map((one) =>
          one.slice(1),
        ),
      );
      expect(declared).toEqual(
        Object.fromEntries(Object.entries(row).map(([name, value]) => [name, typeOf(value)])),
      );
      expect(text).toMatch(/twice: Column<number( \| bigint)? \| null, never>/);
      expect(text).toContain('yes: Column<boolean | null, boolean | null | undefined>');
      expect(text).toMatch(/ {2}n: number( \| bigint)?;[^]*few: FewTable/);
      if (dialect !== 'sqlite') expect(text).toContain("mood: 'ok' | 'it\\'s';");
    },
    120_000,
  );
});

it('fails types --check on a stale file, but not on a reformatted one', async () => {
  const root = folderWith({ 'conf/evolutions/default/1.sql': SCHEMA, 'mine.ts': 'export {};' });
  const run = (options) => types(root, { url: 'sqlite:memory' }, { out: 'db.ts', ...options });
  await expect(run({ check: true })).rejects.toThrow('db.ts does not exist');
  await run();
  const file = join(root, 'db.ts');
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll(';\n', '\r\n'));
  await run({ check: true });
  writeFileSync(
    join(root, 'conf/evolutions/default/2.sql'),
    '-- !Ups\nalter table book add isbn text;',
  );
  await expect(run({ check: true })).rejects.toMatchObject({ code: 'SQL_TYPES_STALE' });
  await expect(run({ out: 'mine.ts' })).rejects.toMatchObject({ code: 'SQL_TYPES_FILE' });
});

it("loads PGlite's extensions, and finds wrong types", async () => {
  const { problems } = await check(
    {
      'conf/evolutions/default/2.sql': '-- !Ups\ncreate extension pg_trgm;',
      'src/a.js': `import { sql, hinted } from '@tenon/sql';
        db.query(sql\`select similarity(title, \${a}) from book where added > \${hinted(b, 'timestamptz')} - interval '1 day'\`);
        db.query(sql\`select id::integr from book\`);
        db.query(sql\`select id from book where title = 5\`);`,
    },
    { url: 'pglite:memory' },
  );
  expect(brief(problems)).toEqual([
    'src/a.js:3 SQL_UNKNOWN_TYPE integer',
    'src/a.js:4 SQL_TYPE_MISMATCH',
  ]);
}, 120_000);

it('holds a template against the database that has its tables', async () => {
  const { problems } = await check(
    {
      'conf/evolutions/reports/1.sql': '-- !Ups\ncreate table total (amount integer);',
      'src/a.ts':
        "import { sql } from '@tenon/sql';\ndb.query(sql`select amount from total`);\ndb.query(sql`select amont from total`);",
    },
    {},
    { more: { reports: { url: 'sqlite:memory' } } },
  );
  expect(brief(problems)).toEqual(['src/a.ts:3 SQL_UNKNOWN_COLUMN amount']);
});

it('reports migrations that cannot be read or run, and MySQL with no scratch server', async () => {
  const second = (text) => ({ 'conf/evolutions/default/2.sql': `-- !Ups\n\n${text}` });
  const found = async (...args) =>
    brief((await check(...args)).problems).map((one) => one.split(' ', 2).join(' '));
  expect(await found(second("select 'open;"), {}, { sql: false })).toEqual([
    'conf/evolutions/default/2.sql:3 MIGRATION_INVALID',
  ]);
  expect(await found(second('drop table nothing;'))).toEqual([
    'conf/evolutions/default/2.sql:3 MIGRATION_FAILED',
  ]);
  expect((await check({}, { url: NO_MYSQL })).error.code).toBe('SQL_NO_SCRATCH');
});

it('only warns of a dump that may be applied already, unless it is to run', async () => {
  const files = { 'conf/evolutions/default/2_dump.sql': '\ndrop table tenon_migrations;' };
  const finding = {
    code: 'MIGRATION_INVALID',
    file: 'conf/evolutions/default/2_dump.sql',
    line: 2,
  };
  expect(await check(files, {}, { sql: false })).toMatchObject({
    problems: [],
    warnings: [finding],
  });
  expect((await check(files)).problems).toMatchObject([finding]);
});

it('reads key files, and lists those that are absent', async () => {
  const tls = { ca: 'ca.pem', key: 'absent.pem' };
  const { problems, unchecked } = await check(
    { 'ca.pem': 'junk' },
    { url: NO_POSTGRES, tls, passwordPath: 'pw' },
    { sql: false },
  );
  expect(problems).toMatchObject([{ code: 'INVALID_PEM', file: 'ca.pem' }]);
  expect(unchecked.map(({ code, file }) => [code, file])).toEqual([
    ['FILE_ABSENT', undefined],
    ['FILE_ABSENT', 'pw'],
  ]);
});

it('tells what a template may be from what it must be', async () => {
  const { problems, unchecked } = await check({
    'src/a.ts': `const { sql } = await import('@tenon/sql');
      db.query(sql\`select \${a ? sql\`1\` : sql.empty} \${!a ? sql\`2\` : sql.empty}\`);
      (text: string) => db.query(sql\`select id from book where title like '%\${text}%'\`);
      db.query(sql\`select id from book where \${sql.join(ids.map((id) => sql\`id = \${id}\`))}\`);
      db.query(sql\`select id, \${more} from book order by total\`);
      const table = (lent) => (lent ? sql\`loan\` : sql\`book\`); db.query(sql\`select due from \${table(true)}\`);
      class A { where = sql.empty; by(one) { this.where = one; db.query(sql\`select 1 where \${this.where}\`); } }`,
    'src/b.ts': `import { sql } from '#db'; db.query(sql\`select nothing\`);`,
  });
  expect(brief(problems)).toEqual(['src/a.ts:3 SQL_INVALID', 'src/a.ts:4 SQL_SYNTAX']);
  expect(unchecked.map(({ file, line }) => `${file}:${line}`).sort()).toEqual([
    ...[5, 6, 7].map((line) => `src/a.ts:${line}`),
    'src/b.ts:1',
  ]);
});

it('warns of migrations in a folder that is not read', async () => {
  const more = { other: { url: 'sqlite:memory' } };
  const { warnings } = await check({ 'migrations/other/1.sql': SCHEMA }, {}, { more, sql: false });
  expect(warnings).toMatchObject([{ code: 'MIGRATION_INVALID', file: 'migrations/other' }]);
});
