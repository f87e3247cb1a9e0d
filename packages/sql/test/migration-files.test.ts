import { openDatabase } from '@tenon/sql';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { splitStatements } from '../dist/migrations/split.js';
import { failure, folder } from './backends.js';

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
      const found = splitStatements(pairs.flat().join(''), dialect, '1.sql');
      expect(found.map(({ text }) => text)).toEqual(pairs.map(([text]) => text));
    }),
    { seed: 7 },
  );
});

const UPS = '-- !Ups\nselect 1;';

it.each([
  [{ '1.sql': UPS, '3.sql': UPS }, 'MIGRATION_GAP', /2\.sql is missing before .*3\.sql/],
  [{ '2.sql': UPS }, 'MIGRATION_GAP', /1\.sql is missing/],
  [{ '1.sql': UPS, '01.sql': UPS }, 'MIGRATION_INVALID', /same number/],
  [{ '1_books.sql': UPS }, 'MIGRATION_INVALID', /1_books\.sql must be named/],
  [{ '1.sql': 'select 1;' }, 'MIGRATION_INVALID', /1\.sql has no "-- !Ups"/],
  [{ '1.sql': `\nselect 0;\n${UPS}` }, 'MIGRATION_INVALID', /1\.sql:2 is above/],
  [{ '1.sql': `${UPS}\n${UPS}` }, 'MIGRATION_INVALID', /1\.sql:3 repeats/],
  [{ '1.sql': `${UPS}\n\nselect 'a;` }, 'MIGRATION_INVALID', /1\.sql:4 opens '/],
  [{ '1.sql': Buffer.from(`${UPS}\n-- é`, 'latin1') }, 'BAD_ENCODING', /1\.sql:3/],
  [undefined, 'MIGRATION_INVALID', /missing cannot be read/],
])('refuses bad files by name: %#', async (files, code, message) => {
  const dir = files ? folder(files) : `${folder()}/missing`;
  const error = await failure(openDatabase({ url: 'sqlite:memory', migrations: { dir } }));
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
});
