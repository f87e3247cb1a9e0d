import { mask, tokenize } from '@tenon/sql/kit';
import { expect, it } from 'vitest';
import { headOf } from '../dist/text/lexer.js';

it.each([
  ['postgres', 'a /* b /* c */ d */ e -- f\rg', 'a                   e     \rg'],
  ['postgres', `E'\\'' $t$ $$ $t$ a$b$ "c"`, `''''' '''''''''' a$b$ '''`],
  ['mysql', "1--1 # a\n/*!40000 drop 'b'*/", "1--1    \n         drop '''  "],
  ['sqlite', "[a'] /* /* */ `b` '\\' c", "''''          ''' ''' c"],
])('masks on %s: %s', (dialect, text, masked) => expect(mask(text, dialect)).toBe(masked));

it("finds the caller's marks outside tokens, and tells of one that is not closed", () => {
  expect([...tokenize("';' ; 'a;", 'sqlite', ';')]).toMatchObject([
    { kind: 'string', closed: true },
    { kind: 'mark', index: 4 },
    { kind: 'string', text: "'a;", closed: false },
  ]);
});

it('reads the first words past comments and brackets', () => {
  expect(headOf('(/*!50000 LOCK*/ # a\n\tTables `b`', 'mysql')).toBe('lock tables');
});
