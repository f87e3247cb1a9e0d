import fc from 'fast-check';
import { expect, test } from 'vitest';
import { outlineOf } from '../dist/text/outline.js';

test.each([
  [
    'postgres',
    `select "a 1", t2.b from app."book" t2 where c = 'it''s' and d > -1.5e3 and e = $12`,
    `select "a 1", t2.b from app."book" t2 where c = ? and d > -? and e = $12`,
    'app.book',
  ],
  [
    'postgres',
    `select E'a\\'b', $x$ it's $x$, 0x1F, true /* a /* b */ c */ -- d`,
    'select ?, ?, ?, ?',
    undefined,
  ],
  ['postgres', 'select extract(year from due), count(*) from loan', undefined, 'loan'],
  ['postgres', 'select * from unnest($1)', undefined, undefined],
  ['postgres', "insert into note(a) values ('never closed", 'insert into note(a) values (', 'note'],
  ['mysql', "update `t1` set a = \"x\\ny\", b = '\\'' # c", 'update `t1` set a = ?, b = ?', 't1'],
  ['postgres', 'select coalesce(sum(abs(a)), b) from loan', undefined, 'loan'],
  ['postgres', 'select a is distinct from b from loan', undefined, 'loan'],
  // A tag may hold any character outside ASCII.
  ['postgres', 'select $€$ SECRET $€$, $2 from t', 'select ?, $2 from t', 't'],
  // With NO_BACKSLASH_ESCAPES, and without standard_conforming_strings.
  ['mysql', "select 'x\\', 'SECRET'", 'select ?', undefined],
  ['postgres', "select 'x\\' SECRET'", 'select ?', undefined],
  ['postgres', "select E'a'\n'b\\' SECRET'", 'select ? ?', undefined],
  ['postgres', "select -- c\r'a\nSECRET'", 'select ?', undefined],
  ['postgres', "select -- c\r\n'a' from t", 'select ? from t', 't'],
  [
    'sqlite',
    `delete from "t" where [a 1] = x'0f' or "b" = 'text'`,
    'delete from "t" where [a 1] = x? or "b" = ?',
    't',
  ],
])('on %s: %s', (dialect, source, text, table) => {
  expect(outlineOf(source, dialect)).toMatchObject({ text: text ?? source, table });
});

test('no quoted text is left, wherever a long statement is cut', () => {
  const pieces = fc.array(fc.constantFrom("'", '\\', '"', '--', '/*', '$$', '\n', 'SECRET'));
  const dialects = fc.constantFrom('postgres', 'mysql', 'sqlite');
  fc.assert(
    fc.property(pieces, dialects, fc.integer({ min: 3950, max: 4000 }), (parts, dialect, pad) => {
      const escaped = parts.join('').replace(dialect === 'mysql' ? /['\\]/g : /'/g, '$&$&');
      const { text } = outlineOf(`select${' '.repeat(pad)}'${escaped}'`, dialect);
      expect(text).toMatch(/^select( \?)?$/);
    }),
    { seed: 1, numRuns: 500 },
  );
});
