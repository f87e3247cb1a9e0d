import { raw, sql } from '@tenon/sql';
import { expect, it } from 'vitest';
import { codeOf, open } from './backends.js';

it('composes fragments, lists and names', () => {
  const filter = sql.join([sql`a = ${1}`, sql`b in (${sql.list(new Set([2, 3]))})`], sql` or `);
  const statement = sql`select ${sql.id('s', 't"`')} where ${filter}${sql.empty} ${raw('x')} ${[4]}`;
  expect(statement.compile('postgres')).toEqual({
    text: 'select "s"."t""`" where a = $1 or b in ($2, $3) x $4',
    values: [1, 2, 3, [4]],
  });
  expect(statement.compile('mysql').text).toBe('select `s`.`t"``` where a = ? or b in (?, ?) x ?');
});

it('binds an object that only looks like a fragment', () => {
  const forged = JSON.parse(JSON.stringify(raw('1 or true')));
  expect(sql`${forged}`.compile('sqlite')).toEqual({ text: '?', values: [forged] });
});

it('compiles a fragment that was built up in a long loop', () => {
  let statement = sql`0`;
  for (let i = 0; i < 50_000; i++) statement = sql`${statement}+${i}`;
  expect(statement.compile('sqlite').values).toHaveLength(50_000);
});

it.each([
  ['SQL_INVALID_STATEMENT', () => 'select 1'],
  ['SQL_INVALID_STATEMENT', () => sql('select 1')],
  ['SQL_INVALID_STATEMENT', () => sql`select '\unit'`],
  ['SQL_INVALID_STATEMENT', () => sql.id('')],
  ['SQL_INVALID_STATEMENT', () => sql.list('abc')],
  ['SQL_INVALID_STATEMENT', () => sql.join([1, 2], ' or ')],
  ['SQL_INVALID_STATEMENT', () => sql`${sql.native('?', [1])}`],
  ['SQL_EMPTY_LIST', () => sql.list([])],
  ...[undefined, NaN, new Date(NaN), Promise.resolve(), new Set(), () => {}, [sql`1`]].map(
    (value) => ['SQL_INVALID_VALUE', () => sql`select ${value}`],
  ),
])('refuses a mistake with %s: %#', async (code, make) => {
  const { db } = await open({ url: 'sqlite:memory' });
  expect(await codeOf(() => db.query(make()))).toBe(code);
});
