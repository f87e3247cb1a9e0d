import { inspect } from 'node:util';
import { raw, sql } from '@tenon/sql';
import fc from 'fast-check';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { codeOf, failure } from '../backends.js';

export function values(backend) {
  const { dialect, key } = backend;
  let db;

  async function roundTrip(column, value) {
    await db.execute(sql`delete from sample`);
    await db.execute(sql`insert into sample (${sql.id(column)}) values (${value})`);
    return (await db.queryOne(sql`select * from sample where id > ${0}`))[column];
  }

  beforeAll(async () => {
    db = backend.db;
    await db.execute(sql`create table sample (
      id ${key}, big bigint, price decimal(30, 4), day date, flag boolean, note text, doc json,
      ratio double precision,
      moment ${raw(dialect === 'mysql' ? 'datetime(3)' : 'timestamp')},
      instant ${raw(dialect === 'postgres' ? 'timestamptz' : 'timestamp null')},
      bytes ${raw(dialect === 'postgres' ? 'bytea' : 'blob')})`);
    await db.execute(sql`create table parent (
      id ${key}, name varchar(40) not null unique, age integer check (age >= 0))`);
    await db.execute(sql`create table child (
      parent_id integer, foreign key (parent_id) references parent (id) on delete restrict)`);
  });

  describe('values', () => {
    it.each([
      ['big', 42],
      ['big', -(2n ** 63n)],
      ['big', 2n ** 53n + 1n],
      ['big', null],
      ['price', '1234567.8900'],
      ['price', '0.0001'],
      ['flag', true],
      ['flag', false],
      ['ratio', 0.1],
      ['note', ''],
      ['doc', { a: [1, 'two', null] }],
      ['bytes', Buffer.from([0, 39, 92, 255])],
    ])('keeps %s %s', async (column, value) => {
      expect(await roundTrip(column, value)).toEqual(value);
    });

    it.skipIf(dialect === 'sqlite')('keeps every digit of a decimal', async () => {
      const value = '12345678901234567890123456.7891';
      expect(await roundTrip('price', value)).toBe(value);
    });

    it('tells neighbouring 64-bit integers apart in a comparison', async () => {
      await roundTrip('big', 2n ** 53n + 1n);
      expect(await db.query(sql`select id from sample where big = ${2n ** 53n}`)).toEqual([]);
    });

    it.each(['Pacific/Kiritimati', 'America/Los_Angeles'])('ignores the zone %s', async (zone) => {
      const { TZ } = process.env;
      onTestFinished(() => void (TZ ? (process.env.TZ = TZ) : delete process.env.TZ));
      process.env.TZ = zone;
      expect(new Date().getTimezoneOffset()).not.toBe(0);
      // Half past two did not exist in Los Angeles on that day.
      const moment = new Date('2024-03-10T02:30:00Z');
      expect(await roundTrip('day', '2024-02-29')).toBe('2024-02-29');
      expect(await roundTrip('day', moment)).toBe('2024-03-10');
      expect(await roundTrip('moment', '2024-03-10 02:30:00')).toEqual(moment);
      expect(await roundTrip('moment', new Date(+moment + 123))).toEqual(new Date(+moment + 123));
      expect(await roundTrip('instant', moment)).toEqual(moment);
      const now = await roundTrip('moment', raw('current_timestamp'));
      expect(Math.abs(now - Date.now())).toBeLessThan(600_000);
    });

    it('keeps any text as text', async () => {
      const nasty = ["'); drop table sample; --", '\\', '$1 ?', '${x}', '😀', '\r\n', '"', '5'];
      const piece = fc.oneof(fc.constantFrom(...nasty), fc.string({ unit: 'grapheme' }));
      await fc.assert(
        fc.asyncProperty(fc.array(piece), async (pieces) => {
          expect(await roundTrip('note', pieces.join(''))).toBe(pieces.join(''));
        }),
        { seed: 5, numRuns: 25 },
      );
      expect(await roundTrip('note', 5)).toBe('5');
    });

    it.runIf(dialect === 'postgres')('reads and binds arrays exactly', async () => {
      const row = { t: ['a"b', null, 'c\\', 'NULL'], b: [[1], [2n ** 60n]], n: ['1.10'] };
      const read = await db.queryOne(sql`select ${row.t}::text[] t, ${row.b}::int8[] b,
        ${row.n}::numeric[] n, array['2024-01-02'::date] d, array['2024-01-02'::timestamp] s`);
      expect(read).toEqual({ ...row, d: ['2024-01-02'], s: [new Date('2024-01-02Z')] });
    });
  });

  describe('statements', () => {
    it('counts rows and gives generated keys', async () => {
      const returning = dialect === 'postgres' ? sql`returning id` : sql.empty;
      const added = await db.execute(sql`insert into parent (name) values (${'Ann'}) ${returning}`);
      const { id } = await db.queryOne(sql`select id from parent where name = 'Ann' limit ${1}`);
      expect(added).toEqual({ affected: 1, insertId: id });
      expect(await db.execute(sql`update parent set name = name where id = ${id}`)).toEqual({
        affected: 1,
        insertId: undefined,
      });
      expect(await db.queryOne(sql`select count(*) n from parent where id = ${id}`)).toEqual({
        n: 1,
      });
      expect(await db.query(sql`delete from parent where id = ${id}`)).toEqual([]);
    });

    it('quotes any name', async () => {
      const name = 'a"b`c ?';
      expect(await db.queryOne(sql`select 1 as ${sql.id(name)} where 1 = ${1}`)).toEqual({
        [name]: 1,
      });
    });

    it('keeps columns of one name apart as arrays', async () => {
      const result = await db.run(sql`select 1 as a, 'x' as a`, { arrays: true });
      expect(result).toMatchObject({ columns: ['a', 'a'], rows: [[1, 'x']], affected: 0 });
      expect(await db.queryOne(sql`select count(*) as a, 'x' as a`)).toEqual({ a: 'x' });
    });

    it('gives queryOne no more than one row', async () => {
      expect(await db.queryOne(sql`select 1 where 1 = 0`)).toBeUndefined();
      expect(await codeOf(db.queryOne(sql`select 1 union select 2`))).toBe('SQL_TOO_MANY_ROWS');
    });

    it('takes one statement at a time', async () => {
      expect(await codeOf(db.query(sql`select 1; select 2`))).toBe('SQL_ERROR');
    });

    it('binds values up to the limit, and refuses more', async () => {
      const most = backend.embedded ? 32_766 : 65_535;
      const among = (n) => db.query(sql`select 1 a where 1 in (${sql.list(Array(n).fill(1))})`);
      expect(await among(most)).toEqual([{ a: 1 }]);
      expect(await codeOf(among(most + 1))).toBe('SQL_TOO_MANY_VALUES');
    });

    it('gives violations the same codes', async () => {
      await db.execute(sql`insert into parent (id, name) values (900, 'Bob')`);
      await db.execute(sql`insert into child values (900)`);
      for (const [code, text] of [
        ['SQL_UNIQUE_VIOLATION', "insert into parent (id, name) values (901, 'Bob')"],
        ['SQL_UNIQUE_VIOLATION', "insert into parent (id, name) values (900, 'Cy')"],
        ['SQL_FOREIGN_KEY_VIOLATION', 'insert into child values (999)'],
        ['SQL_FOREIGN_KEY_VIOLATION', 'delete from parent where id = 900'],
        ['SQL_NOT_NULL_VIOLATION', 'insert into parent (name) values (null)'],
        ['SQL_CHECK_VIOLATION', "insert into parent (name, age) values ('Di', -1)"],
        ['SQL_ERROR', 'select * from nowhere'],
      ]) {
        const error = await failure(db.execute(raw(text)));
        expect(error).toMatchObject({ code, cause: expect.any(Error) });
        expect(error.message).toContain(text);
      }
    });

    it('keeps bound values out of an error and its cause', async () => {
      const error = await failure(db.query(sql`select * from nowhere where a = ${'hunter2'}`));
      expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
    });
  });
}
