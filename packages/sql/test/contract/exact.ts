import { Readable } from 'node:stream';
import { raw, sql } from '@tenon/sql';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { codeOf } from '../backends.js';

const narrow = (n) => (Number.isSafeInteger(Number(n)) ? Number(n) : n);
const integers = (bits, unsigned = false) => {
  const [min, max] = unsigned
    ? [0n, 2n ** bits - 1n]
    : [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
  const near = [2n ** 53n - 1n, 2n ** 53n, -(2n ** 53n)].filter((n) => n > min && n < max);
  return [fc.bigInt({ min, max }).map(narrow), ...[min, max, ...near].map(narrow)];
};
const dates = (from, to, ...edges) => {
  const [min, max] = [new Date(from), new Date(to)];
  return [
    fc.date({ min, max, noInvalidDate: true }),
    min,
    max,
    ...edges.map((one) => new Date(one)),
  ];
};
const decimals = (whole, scale) => [
  fc.stringMatching(new RegExp(`^-?[1-9][0-9]{0,${whole - 1}}\\.[0-9]{${scale}}$`)),
  `${'9'.repeat(whole)}.${'9'.repeat(scale)}`,
  `-0.${'1'.padStart(scale, '0')}`,
];
const doubles = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
const DOUBLES = [doubles, Number.MAX_VALUE, Number.MIN_VALUE, 0.1 + 0.2, 2 ** 53, 1e21];
const FLOATS = [
  fc.integer({ min: -99999, max: 99999 }).map((n) => n / 100),
  1.2345678,
  16777216,
  1e-30,
  3.4e38,
];
const strings = fc.string({ unit: 'grapheme' });
const TEXT = [strings, '', ' a ', '\\x00', '\u{10ffff}', 'NULL'];
const BYTES = [
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  Buffer.alloc(0),
  Buffer.from([0, 92, 255]),
];
// MySQL 8 itself may change the last of 17 digits when it parses JSON.
const isMysql8 = process.env.TEST_MYSQL_VERSION?.startsWith('8.');
const fractions = isMysql8 ? fc.integer().map((n) => n / 1000) : doubles;
const documents = fc.dictionary(
  fc.constantFrom('a', 'é', '"'),
  fc.oneof(strings, fractions, fc.boolean(), fc.array(fc.integer())),
  { noNullPrototype: true },
);
const DOCUMENTS = [documents, { a: null, big: 1e21, text: ' 12345678901234567891' }];
const DAYS = [
  dates('0001-01-01', '9999-12-31')[0].map((day) => day.toISOString().slice(0, 10)),
  '0001-01-01',
  '9999-12-31',
];
const fixed = (...values) => [fc.constantFrom(...values), ...values];
const MOMENTS = dates('-004712-01-01', 8.64e15, '0000-02-29', '0099-12-31T23:59:59.999Z', -1);
const UUID = '00000000-0000-4000-8000-00000000000f';

const SHARED = {
  bigint: integers(64n),
  boolean: fixed(true, false),
  date: DAYS,
  json: DOCUMENTS,
  text: TEXT,
};
/** For each column type: how to make its values, and then those at its edges. */
const TYPES = {
  postgres: {
    ...SHARED,
    smallint: integers(16n),
    integer: integers(32n),
    'numeric(65, 30)': decimals(35, 30),
    real: FLOATS,
    float8: [...DOUBLES, Infinity, -Infinity, -0],
    bytea: BYTES,
    jsonb: DOCUMENTS,
    timestamp: [...MOMENTS, Infinity, '294276-12-31 23:59:59'],
    timestamptz: [...MOMENTS, -Infinity],
    time: fixed('00:00:00', '23:59:59.999999', '24:00:00'),
    timetz: fixed('01:02:03+05:30'),
    uuid: fixed(UUID),
    inet: fixed('::1', '10.0.0.0/8'),
    'bit(3)': fixed('101'),
    'char(3)': fixed('a  '),
    int8range: fixed('[1,9223372036854775807)', 'empty'),
    'text[]': [fc.array(fc.option(strings)), ['NULL', '', '{,}']],
    'int8[]': [fc.array(integers(64n)[0])],
    'float8[]': [fc.array(doubles), [Infinity]],
    'bytea[]': [fc.array(BYTES[0])],
    'timestamptz[]': [fc.array(MOMENTS[0])],
    'jsonb[]': [fc.array(documents)],
  },
  mysql: {
    ...SHARED,
    tinyint: integers(8n),
    'tinyint(1)': fixed(true, false, 5, -128),
    'smallint unsigned': integers(16n, true),
    mediumint: integers(24n),
    'int unsigned': integers(32n, true),
    'bigint unsigned': integers(64n, true),
    'decimal(65, 30)': decimals(35, 30),
    float: FLOATS,
    'float(7, 2)': fixed(19.9, -99999.99),
    double: DOUBLES,
    blob: BYTES,
    'datetime(3)': [
      ...dates('0001-01-01', '9999-12-31T23:59:59.999Z', '0099-02-03'),
      '0000-00-00 00:00:00.000',
      '2024-00-10 00:00:00.000',
    ],
    'timestamp(3) null': dates(1000, '2038-01-19T03:14:07.999Z'),
    'time(6)': fixed('-838:59:59.000000', '00:00:00.000001'),
    year: fixed(1901, 2155),
    'char(3)': fixed('a', ''),
    'bit(8)': fixed(Buffer.from([129])),
    "enum('a', 'b')": fixed('b'),
    "set('a', 'b')": fixed('', 'a,b'),
    uuid: fixed(UUID),
  },
  sqlite: {
    ...SHARED,
    boolean: fixed(true, false, 5),
    'decimal(15, 4)': decimals(11, 4),
    real: [...DOUBLES, Infinity],
    text: [...TEXT, 'a\0b'],
    blob: BYTES,
    timestamp: [...dates(-8.64e15, 8.64e15, '0000-02-29', '0099-02-03'), '2023-02-30 00:00:00'],
  },
};

export function exact(backend) {
  const { dialect } = backend;
  const isMysql = backend.name === 'mysql';
  let tables = 0;
  async function column(type) {
    const { db } = backend;
    const table = sql.id(`exact_${++tables}`);
    await db.execute(sql`create table ${table} (id integer, v ${raw(type)})`);
    let id = 0;
    /** Gives the stored value as read with a bound value, without one, and by a stream. */
    return async (value) => {
      await db.execute(sql`insert into ${table} values (${++id}, ${value})`);
      const plain = sql`select v from ${table} where id = ${raw(String(id))}`;
      const rows = [
        await db.queryOne(sql`select v from ${table} where id = ${id}`),
        await db.queryOne(plain),
      ];
      for await (const row of db.stream(plain)) rows.push(row);
      return rows.map(({ v }) => v);
    };
  }
  const thrice = (value) => [value, value, value];

  describe('exact values', () => {
    // Only MariaDB has a type for UUIDs.
    it.each(Object.keys(TYPES[dialect]).filter((type) => !isMysql || type !== 'uuid'))(
      '%s',
      async (type) => {
        const [arbitrary, ...edges] = TYPES[dialect][type];
        const store = await column(type);
        for (const value of [null, ...edges, ...fc.sample(arbitrary, { seed: 13, numRuns: 8 })]) {
          expect(await store(value)).toEqual(thrice(value));
        }
      },
    );

    it('reads a large integer in JSON, and binds an ArrayBuffer', async () => {
      const json = await column('json');
      // MySQL's JSON holds integers of up to 64 bits.
      const n = [12345678901234567891n, isMysql ? -(2n ** 63n) : -12345678901234567891n];
      expect(await json(`{"n": [${n}]}`)).toEqual(thrice({ n }));
      const bytes = await column(dialect === 'postgres' ? 'bytea' : 'blob');
      expect(await bytes(new Uint8Array([1, 2]).buffer)).toEqual(thrice(Buffer.from([1, 2])));
    });

    it.runIf(dialect === 'postgres')('reads an interval, and binds it again', async () => {
      const store = await column('interval');
      const read = await store('1 year -2 days 03:04:05.000006');
      expect({ ...read[0] }).toEqual({
        years: 1,
        days: -2,
        hours: 3,
        minutes: 4,
        seconds: 5,
        milliseconds: 0.006,
      });
      expect(await store(read[0])).toEqual(read);
    });

    it.skipIf(dialect === 'sqlite')('does sums with a bound integer exactly', async () => {
      const row = await backend.db.queryOne(sql`select
        cast('1.123456789012345678' as decimal(30, 18)) + ${1} as a, 9007199254740993 + ${2n} as b,
        cast('0.5' as decimal(2, 1)) + ${10n ** 30n} as c, concat(cast(${4000123456789012} as char(16))) as d`);
      // MySQL gives a sum with a parameter all the 30 places that a decimal may have.
      const places = (text) => (isMysql ? text.padEnd(text.indexOf('.') + 31, '0') : text);
      expect(row).toEqual({
        a: places('2.123456789012345678'),
        b: 9007199254740995n,
        c: places(`1${'0'.repeat(30)}.5`),
        d: '4000123456789012',
      });
    });

    it.runIf(dialect === 'mysql')('reads no value as the type of an earlier one', async () => {
      const values = [1, 1.5, 'x', null, 2n ** 53n + 1n, 2n ** 64n - 1n, -1, new Date(0), 'é', 7];
      const { db } = await backend.open({ pool: { max: 1 } });
      const echo = (v) => sql`select ${v} as v`;
      const readers = [
        async (v) => (await db.queryOne(echo(v))).v,
        async (v) => (await db.run(echo(v), { arrays: true })).rows[0][0],
        async (v) => (await Readable.from(db.stream(echo(v))).toArray())[0].v,
      ];
      for (const read of readers) for (const v of values) expect(await read(v)).toEqual(v);

      await db.execute(sql`create table prefs (doc json)`);
      await db.execute(sql`insert into prefs values ('{}')`);
      const set = (key, v) => sql`update prefs set doc = json_set(doc, ${`$.${key}`}, ${v})`;
      await db.execute(set('size', 12));
      await db.execute(set('theme', 'dark'));
      const { text } = set('', 0).compile('mysql');
      await db.withConnection((native) => native.promise().execute(text, ['$.zoom', 1.5]));
      await db.execute(set('font', 'serif'));
      expect(await db.query(sql`select doc from prefs`)).toEqual([
        { doc: { size: 12, theme: 'dark', zoom: 1.5, font: 'serif' } },
      ]);
    });

    it('refuses what it could only store changed', async () => {
      const circle = { next: {} };
      circle.next = circle;
      const store = await column('text');
      const own = { postgres: [], mysql: [Infinity, new Date(8.64e15)], sqlite: [2n ** 63n] };
      for (const value of [
        '\ud800',
        { a: NaN },
        { a: [Infinity] },
        { a: new Set([1]) },
        [Symbol('a')],
        /a/,
        circle,
        ...own[dialect],
      ]) {
        expect(await codeOf(store(value))).toBe('SQL_INVALID_VALUE');
      }
      if (dialect === 'sqlite') return;
      expect(await codeOf((await column('varchar(2)'))('abc'))).toBe('SQL_ERROR');
      expect(await codeOf((await column('smallint'))(2 ** 15))).toBe('SQL_ERROR');
    });
  });
}
