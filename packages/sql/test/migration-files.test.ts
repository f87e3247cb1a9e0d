import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInjector, named } from '@tenon/core';
import sqlModule, { Migrator, openDatabase, sql } from '@tenon/sql';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { splitStatements } from '../dist/text/split.js';
import { failure, folder, open, recordingLogger } from './backends.js';

const COMMON = ['word', "'a;b'", "'it''s;'", '"a;""b"', "/* ; ' */ w", "-- ;'\nw", 'a$b$'];
const PIECES = {
  postgres: [
    ...COMMON,
    "$$;'$$",
    '$t$ $$; $t$',
    "E'\\';'",
    "'\\'",
    '/* /* ; */ ; */ w',
    '$1',
    "a # ';'",
  ],
  mysql: [...COMMON, "'\\';'", '`a;\\`', "# ;'\nw", '1--1', '/*! ; */', '$$'],
  sqlite: [...COMMON, "[a;']", '`a;`', "'\\'", '/* /* ; */ w'],
};

it.each(Object.keys(PIECES))('splits %s only between statements', (dialect) => {
  const statement = fc
    .array(fc.constantFrom(...PIECES[dialect]))
    .map((all) => ['x', ...all].join(' '));
  const gap = fc.constantFrom(';', ';\n', '; ; ', "; -- it's\n", '; /* ; */');
  fc.assert(
    fc.property(fc.array(fc.tuple(statement, gap)), (pairs) => {
      const found = [...splitStatements(pairs.flat().join(''), dialect, '1.sql')];
      expect(found.map(({ text }) => text)).toEqual(pairs.map(([text]) => text));
    }),
    { seed: 7 },
  );
});

it('passes over the lines that pg_dump writes for psql', () => {
  const dump = '-- A dump\n\n\\restrict k3y\n\nselect 1;\n\n\\unrestrict k3y\n';
  expect([...splitStatements(dump, 'postgres', '1.sql')]).toEqual([{ text: 'select 1', line: 5 }]);
});

const UPS = '-- !Ups\nselect 1;';

it.each([
  [{ '1.sql': UPS, '3.sql': UPS }, 'MIGRATION_GAP', /2\.sql is missing before .*3\.sql/],
  [{ '2.sql': UPS }, 'MIGRATION_GAP', /1\.sql is missing/],
  [{ '1.sql': UPS, '01.sql': UPS }, 'MIGRATION_INVALID', /same number/],
  [{ 'books.sql': UPS }, 'MIGRATION_INVALID', /books\.sql must be named/],
  [{ '0000_init.sql': UPS }, 'MIGRATION_INVALID', /a number from 1/],
  [{ '1_a.down.sql': 'drop table a' }, 'MIGRATION_INVALID', /half of a migration/],
  [{ 'U1__a.sql': 'drop table a' }, 'MIGRATION_INVALID', /half of a migration/],
  [{ 'R__views.sql': UPS }, 'MIGRATION_INVALID', /repeatable/],
  [{ 'V1_1__a.sql': UPS }, 'MIGRATION_INVALID', /several parts/],
  [{ '1.sql': UPS, '2.sql.txt': UPS }, 'MIGRATION_INVALID', /2\.sql\.txt would never run/],
  [{ '1.slq': UPS }, 'MIGRATION_INVALID', /1\.slq would never run/],
  [{ '1_init/migration.sql': UPS }, 'MIGRATION_INVALID', /1_init is a folder/],
  [
    { '1.sql': `${UPS}\ncreate trigger t after insert on a begin select 1;` },
    'MIGRATION_INVALID',
    /1\.sql:3 opens a body.*;;/,
  ],
  [{ '1.sql': 'select 1;' }, 'MIGRATION_INVALID', /1\.sql has no "-- !Ups"/],
  [{ '1.sql': `\nselect 0;\n${UPS}` }, 'MIGRATION_INVALID', /1\.sql:2 is above/],
  [{ '1.sql': `${UPS}\n${UPS}` }, 'MIGRATION_INVALID', /1\.sql:3 repeats/],
  [{ '1.sql': `${UPS}\n\nselect 'a;` }, 'MIGRATION_INVALID', /1\.sql:4 opens '/],
  [{ '1.sql': Buffer.from(`${UPS}\n-- é`, 'latin1') }, 'BAD_ENCODING', /1\.sql:3/],
  [
    { '1_a.sql': 'select 1;\nDROP TABLE IF EXISTS `tenon_migrations`;' },
    'MIGRATION_INVALID',
    /:2 would replace the history/,
  ],
  [
    { '1_a.sql': 'CREATE /* x */ TABLE public.tenon_migrations (id int);' },
    'MIGRATION_INVALID',
    /:1 would replace the history/,
  ],
  [
    { '1_a.sql': "\nCOPY a (b) FROM stdin;\nit's\n\\." },
    'MIGRATION_INVALID',
    /:2 copies rows.*--inserts/,
  ],
  [{ '1_a.sql': '\\connect shop\nselect 1;' }, 'MIGRATION_INVALID', /:1 is a command of psql/],
  [
    {
      '1_a.sql':
        "create table tenon_migrations (s text);\ninsert into a values ('-- !Ups\n-- !Downs');",
    },
    'MIGRATION_INVALID',
    /:1 would replace the history/,
  ],
  [
    { '1_a.sql': Buffer.from("-- MySQL dump\ninsert into a values ('\xff');", 'latin1') },
    'BAD_ENCODING',
    /:2 is not UTF-8.*--hex-blob/,
  ],
  [undefined, 'MIGRATION_INVALID', /missing cannot be read/],
])('refuses bad files by name: %#', async (files, code, message) => {
  const dir = files ? folder(files) : `${folder()}/missing`;
  const error = await failure(openDatabase({ url: 'sqlite:memory', migrations: { dir } }));
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
});

const migrated = (files, options?) =>
  open({ url: 'sqlite:memory', migrations: { dir: folder(files) } }, options);

it('reads the names that other tools use, and passes over what is set aside', async () => {
  const { db } = await migrated({
    '0.sql': 'run by hand',
    '001_init.sql': '-- !Ups\ncreate table a (s text);',
    'V2__seed.sql': "-- Sets up the seed\ninsert into a values ('x;;y');",
    '3-more.sql': "insert into a values ('z')",
    '3-more.sql~': 'no',
    '4.sql.disabled': 'no',
    'README.md': 'no',
    'old/1.sql': 'no',
  });
  expect(await db.query(sql`select s from a`)).toEqual([{ s: 'x;;y' }, { s: 'z' }]);
});

it.each(['evolutions', 'evolution/default', 'evolutions/Default', 'evolutions/defualt'])(
  'refuses SQL in conf/%s while the usual folder is missing',
  async (near) => {
    const root = folder({ [`conf/${near}/1.sql`]: UPS });
    expect(await failure(openDatabase({ url: 'sqlite:memory' }, { root }))).toMatchObject({
      code: 'MIGRATION_INVALID',
      message: expect.stringContaining(`conf/${near} holds SQL files`),
    });
  },
);

const SHELF = '-- !Ups\ncreate table shelf (id integer);';

it.each([
  ...['-- !Down', '-- Downs', '-- ! Downs', '# --- Downs!', '-- !Donws', '/* !Downs */', '!Downs'],
  ...[
    'select 1; -- !Downs',
    '-- +goose Down',
    '-- migrate:down',
    '-- migrate:down transaction:false',
    '-- +migrate Down notransaction',
    '---- create above / drop below ----',
    '-- +goose Down\nselect 1;\n-- !Downs',
    '--//@UNDO',
    '-- !No Transaction',
  ],
])('refuses the near miss %s in a pending file', async (marker) => {
  expect(
    await failure(migrated({ '1.sql': `${SHELF}\n${marker}\ndrop table shelf;` })),
  ).toMatchObject({
    code: 'MIGRATION_INVALID',
    message: expect.stringContaining('1.sql:3 looks like a marker'),
  });
});

it('takes ordinary comments for what they are, and only warns about an applied file', async () => {
  const logger = recordingLogger();
  const { migrator } = await migrated(
    {
      '1.sql': `${SHELF}\n-- up\n-- count down to zero!\n-- !!! slow\n-- !Downs`,
      '2.sql': `${UPS}\n-- !Down`,
    },
    { logger, migrate: false },
  );
  await migrator.up({ to: 1 });
  await migrator.resolve(2, { as: 'applied' });
  await migrator.prepare();
  expect(logger.lines.filter(({ level }) => level === 'warn')).toMatchObject([
    { message: expect.stringContaining('2.sql:3 looks like "-- !Downs"') },
  ]);
});

it("leaves alone a history that holds another database's files", async () => {
  const root = folder({
    'conf/evolutions/default/1.sql': `${SHELF}\n-- !Downs\ndrop table shelf;`,
    'conf/evolutions/audit/1.sql': UPS,
  });
  const db = { default: { url: 'sqlite:one.db' }, audit: { url: 'sqlite:./one.db' } };
  const injector = createInjector({ modules: [sqlModule], root, config: { db } });
  await injector.start({ only: [Migrator, named(Migrator, 'audit')] });
  onTestFinished(() => injector.stop());
  await injector.get(Migrator).up();
  const audit = injector.get(named(Migrator, 'audit'));
  for (const act of [
    () => audit.up(),
    () => audit.down(),
    () => audit.resolve(1, { as: 'applied' }),
  ])
    expect((await failure(act)).message).toContain('db.audit and db.default share one history');
  expect(await injector.get(Migrator).status()).toMatchObject([{ state: 'applied' }]);
});

it('lets a file be edited that another database has a copy of', async () => {
  const text = `${SHELF}\n-- !Downs\ndrop table shelf;`;
  const root = folder({
    'conf/evolutions/default/1.sql': text,
    'conf/evolutions/audit/1.sql': text,
  });
  const db = { default: { url: 'sqlite:one.db' }, audit: { url: 'sqlite:two.db' } };
  const injector = createInjector({ modules: [sqlModule], root, config: { db } });
  await injector.start();
  onTestFinished(() => injector.stop());
  writeFileSync(join(root, 'conf/evolutions/default/1.sql'), `-- Edited\n${text}`);
  expect(await injector.get(Migrator).down()).toMatchObject([{ id: 1 }]);
});

const PANTRY = `-- !Ups
create table shelf (id integer primary key);
create table jar (shelf integer references shelf on delete cascade);
insert into shelf values (1);
insert into jar values (1), (1);`;
const rebuild = (where = '') => `create table fresh (id integer primary key, label text);
insert into fresh (id) select id from shelf ${where};
drop table "Shelf";
alter table fresh rename to shelf;`;

it.each([
  ['with the pragma', `pragma foreign_keys = off;\n${rebuild()}\npragma foreign_keys = on;`, true],
  ['without it', rebuild(), true],
  ['in its own transaction', `begin;\npragma foreign_keys=0;\n${rebuild()}\ncommit;`, true],
  [
    'with comments',
    rebuild()
      .replace('"Shelf"', '/* old */ shelf-- gone\n')
      .replace('to shelf', 'to -- new\n shelf'),
    true,
  ],
  [
    'with no spaces',
    rebuild().replace(' "Shelf"', '"main" . "Shelf"').replace(' to shelf', ' to[shelf]'),
    true,
  ],
  ['that a later file would finish', rebuild().replace(/alter.*/, ''), false],
  ['that loses a parent', rebuild('where 0'), false],
  [
    'that renames first',
    'alter table shelf rename to old;\ncreate table shelf as select * from old;\ndrop table old;',
    false,
  ],
])('keeps child rows through a SQLite rebuild %s', async (_, text, applies) => {
  const { db, migrator } = await migrated(
    { '1.sql': PANTRY, '2.sql': `-- !Ups\n${text}` },
    { migrate: false },
  );
  if (applies) await migrator.up();
  else expect((await failure(migrator.up())).message).toContain('leaves rows in jar');
  expect(await db.query(sql`select * from jar`)).toHaveLength(2);
  await db.execute(sql`delete from shelf`);
  expect(await db.query(sql`select * from jar`)).toEqual([]);
});
