import assert from 'node:assert/strict';
import { createHook } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { createMapper, defineMapper, many, one, parseMapper } from '@tenon/mapper';
import { openDatabase, sql } from '@tenon/sql';
import { available } from '@tenon-tools/test-servers';
import { mariadb, startMariadb } from '@tenon-tools/test-servers/mariadb';
import { postgres, startPostgres } from '@tenon-tools/test-servers/postgres';
import peer from 'mybatis-mapper';
import mysql2 from 'mysql2';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { interleave, table, throughput, verdict } from '../harness.js';

const { TypedParameter } = mysql2;
const FILE = new URL('books.xml', import.meta.url);
const Books = defineMapper(FILE, { byId: one(), joined: many() });
const BOOKS = 1000;

async function rendering() {
  const parameter = { title: 'Emma', author: null, year: 1800, ids: [1, 2, 3, 4, 5], order: 'id' };
  const mapper = parseMapper(readFileSync(FILE));
  peer.createMapper([fileURLToPath(FILE)]);
  const ours = () => mapper.render('search', parameter);
  // With no format option, the peer skips its SQL formatter.
  const theirs = () => peer.getStatement('books', 'search', parameter);

  const { text, values } = ours();
  const bare = (statement) => statement.replace(/[\s']/g, '').toLowerCase();
  assert.equal(bare(text.replace(/\$(\d+)/g, (_, n) => values[n - 1])), bare(theirs()));

  const rate = (render, count) => () => {
    const began = performance.now();
    // Measuring the text flattens it, as sending it would.
    for (let i = 0; i < count; i++) Buffer.byteLength(render());
    return (count / (performance.now() - began)) * 1000;
  };
  const results = await interleave({
    '@tenon/mapper': rate(() => ours().text, 50_000),
    'mybatis-mapper': rate(theirs, 5000),
  });
  table('Rendering a dynamic statement', 'ops/s', results);
  verdict('against mybatis-mapper', results['@tenon/mapper'] / results['mybatis-mapper'], 10);
}

async function selectByKey(db, pool, concurrency) {
  const books = await createMapper(db, Books);
  const text = 'select id, title, author, year from book where id = $1';
  const ways = {
    pg: async (id) => (await pool.query(text, [id])).rows[0],
    Database: (id) => db.queryOne(sql`select id, title, author, year from book where id = ${id}`),
    mapper: (id) => books.byId({ id }),
  };
  for (const way of Object.values(ways)) assert.deepEqual(await way(7), await ways.pg(7));
  const contenders = Object.entries(ways).map(([name, way]) => [
    name,
    () => throughput((i) => way(1 + (i % BOOKS)), 1500, concurrency),
  ]);
  const results = await interleave(Object.fromEntries(contenders), 15);
  table(`Select by key, ${concurrency} at a time`, 'ops/s', results);
  verdict('Database against pg', results.Database / results.pg, 0.95);
  verdict('mapper against pg', results.mapper / results.pg, 0.9);
}

async function promisesIn(work) {
  let count = 0;
  const hook = createHook({ init: (_, type) => void (count += Number(type === 'PROMISE')) });
  hook.enable();
  await work();
  hook.disable();
  return count;
}

/** Reads a row and updates it, `times` over, in one transaction. */
function shortTransactions(db, pool) {
  return {
    async pg(id, times = 1) {
      const client = await pool.connect();
      try {
        await client.query('begin');
        for (let i = 0; i < times; i++) {
          const { rows } = await client.query('select year from book where id = $1', [id]);
          await client.query('update book set year = $1 where id = $2', [rows[0].year, id]);
        }
        await client.query('commit');
      } finally {
        client.release();
      }
    },
    Database: (id, times = 1) =>
      db.transaction(async () => {
        for (let i = 0; i < times; i++) {
          const { year } = await db.queryOne(sql`select year from book where id = ${id}`);
          await db.execute(sql`update book set year = ${year} where id = ${id}`);
        }
      }),
  };
}

async function transactions(db, pool) {
  const ways = Object.entries(shortTransactions(db, pool));
  for (const concurrency of [1, 20]) {
    const contenders = ways.map(([name, way]) => [
      name,
      () => throughput((i) => way(1 + (i % BOOKS)), 500, concurrency),
    ]);
    const results = await interleave(Object.fromEntries(contenders), 15);
    table(`A short transaction, ${concurrency} at a time`, 'ops/s', results);
    verdict('Database against pg', results.Database / results.pg, 0.95);
  }
  const promises = {};
  for (const [name, way] of ways)
    promises[name] =
      ((await promisesIn(() => way(1, 51))) - (await promisesIn(() => way(1)))) / 100;
  table("One more statement in a transaction, with the caller's await", 'promises', promises);
}

async function selectByKeyOnMariadb(db, pool, concurrency) {
  const text = 'select id, title, author, year from book where id = ?';
  const ways = {
    // It is shown, and not judged: a double rounds what an integer keeps.
    mysql2: async (id) => (await pool.execute(text, [id]))[0][0],
    // By default mysql2 sends an integer as a double. This sends it as Tenon does.
    'mysql2, exact integer': async (id) =>
      (await pool.execute(text, [TypedParameter.LONGLONG(id)]))[0][0],
    Database: (id) => db.queryOne(sql`select id, title, author, year from book where id = ${id}`),
  };
  for (const way of Object.values(ways)) assert.deepEqual(await way(7), await ways.mysql2(7));
  const contenders = Object.entries(ways).map(([name, way]) => [
    name,
    () => throughput((i) => way(1 + (i % BOOKS)), 1500, concurrency),
  ]);
  const results = await interleave(Object.fromEntries(contenders), 15);
  table(`Select by key on MariaDB, ${concurrency} at a time`, 'ops/s', results);
  verdict(
    'Database against mysql2, exact integer',
    results.Database / results['mysql2, exact integer'],
    0.95,
  );
}

/** The rows are fetched once and replayed, so that only the mapping is timed. */
async function mapping(db) {
  const contenders = {};
  for (const rows of [10_000, 100_000]) {
    let fetched;
    const replay = { dialect: db.dialect, run: (...call) => (fetched ??= db.run(...call)) };
    const books = await createMapper(replay, Books);
    assert.equal((await books.joined({ rows })).length, rows / 10);
    // Each size maps as many rows in all, and so pays for as much garbage.
    const calls = 300_000 / rows;
    contenders[`${rows.toLocaleString('en')} rows`] = async () =>
      1e9 / rows / (await throughput(() => books.joined({ rows }), calls));
  }
  const results = await interleave(contenders);
  table('Mapping joined rows', 'ns/row', results);
  const [small, large] = Object.values(results);
  verdict('cost of a row at 100,000 (quadratic would be 10x)', large / small, 3, { atMost: true });
}

await rendering();
if (available(postgres)) {
  const server = await startPostgres({ own: true });
  const { db, close } = await openDatabase({ url: server.url });
  const pool = new pg.Pool({ connectionString: server.url, max: 10 });
  try {
    await db.execute(sql`
      create table book as
      select n as id, 'Title ' || n as title, 'Author ' || n % 50 as author, 1900 + n % 100 as year
      from generate_series(1, ${BOOKS}::int) n`);
    await db.execute(sql`alter table book add primary key (id)`);
    await db.execute(sql`analyze book`);
    for (const concurrency of [1, 20]) await selectByKey(db, pool, concurrency);
    await transactions(db, pool);
    await mapping(db);
  } finally {
    await Promise.all([pool.end(), close()]);
    await server.stop();
  }
}
if (available(mariadb)) {
  const server = await startMariadb({ own: true });
  const { db, close } = await openDatabase({ url: server.url });
  // Its fastest settings: prepared statements, and no stack trace for each call.
  const pool = mysql.createPool({ uri: server.url, connectionLimit: 10, trace: false });
  try {
    await db.execute(sql`
      create table book (id integer primary key, title text, author text, year integer)
      select seq as id, concat('Title ', seq) as title, concat('Author ', seq % 50) as author,
        1900 + seq % 100 as year
      from ${sql.id(`seq_1_to_${BOOKS}`)}`);
    for (const concurrency of [1, 20]) await selectByKeyOnMariadb(db, pool, concurrency);
  } finally {
    await Promise.all([pool.end(), close()]);
    await server.stop();
  }
}
