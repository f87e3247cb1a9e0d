import { createInjector, defineModule, named } from '@tenon/core';
import kyselyModule, { createKysely, Kysely, kyselyOf, KyselyPlugin } from '@tenon/kysely';
import sqlModule, { Database, sql } from '@tenon/sql';
import { CamelCasePlugin, sql as kyselySql } from 'kysely';
import { beforeAll, beforeEach, expect, it } from 'vitest';
import { codeOf, describeEngines, failure } from '../../sql/test/backends.js';

describeEngines(undefined, (backend) => {
  let db, kysely;
  const boom = new Error('boom');
  const add = (via, n) => via.insertInto('item').values({ n }).executeTakeFirst();
  const addPlain = (n) => db.execute(sql`insert into item (n) values (${n})`);
  const all = (via) => via.selectFrom('item').select('n').orderBy('n');
  const items = async (via = kysely) => (await all(via).execute()).map(({ n }) => n);

  beforeAll(async () => {
    db = backend.db;
    kysely = createKysely(db);
    await db.execute(sql`create table item (id ${backend.key}, n bigint unique, day date)`);
  });
  beforeEach(async () => void (await kysely.deleteFrom('item').execute()));

  it("has the database's values, counts and error codes", async () => {
    const row = { n: 2n ** 60n, day: '2024-02-29' };
    const result = await kysely.insertInto('item').values(row).executeTakeFirst();
    const { id, ...read } = await kysely.selectFrom('item').selectAll().executeTakeFirst();
    expect([read, result.numInsertedOrUpdatedRows]).toEqual([row, 1n]);
    expect(result.insertId).toBe(backend.dialect === 'postgres' ? undefined : BigInt(id));
    expect(await codeOf(add(kysely, row.n))).toBe('SQL_UNIQUE_VIOLATION');
    expect((await kysely.introspection.getTables()).map(({ name }) => name)).toEqual(['item']);
  });

  it("joins the database's transaction, and nests its own inside", async () => {
    const attempt = db.transaction(async () => {
      await add(kysely, 1);
      await kysely.transaction().execute((trx) => add(trx, 2));
      await failure(kysely.transaction().execute((trx) => add(trx, 3).then(() => add(trx, 3))));
      expect(await items()).toEqual([1, 2]);
      throw boom;
    });
    expect(await failure(attempt)).toBe(boom);
    expect(await items()).toEqual([]);
  });

  it('lets the database join a transaction that Kysely starts', async () => {
    let leaked;
    const builder = kysely.withPlugin(new CamelCasePlugin()).withTables().transaction();
    const attempt = builder.setIsolationLevel('serializable').execute(async (trx) => {
      await addPlain(1);
      await db.transaction(() => add((leaked = trx), 2));
      for await (const { n } of all(trx).stream()) await add(trx, n + 10);
      expect(await items()).toEqual([1, 2, 11, 12]);
      throw boom;
    });
    expect(await failure(attempt)).toBe(boom);
    expect(await codeOf(add(leaked, 3))).toBe('SQL_TRANSACTION_ENDED');
    const readOnly = kysely.transaction().setAccessMode('read only');
    expect(await codeOf(readOnly.execute(() => addPlain(4)))).toBe('SQL_READ_ONLY');
    expect(await items()).toEqual([]);
  });

  it('runs a controlled transaction with savepoints', async () => {
    const trx = await kysely.startTransaction().execute();
    await add(trx, 1);
    const saved = await trx.savepoint('one').execute();
    await add(saved, 2);
    await failure(add(saved, 1));
    await saved.rollbackToSavepoint('one').execute();
    await saved.releaseSavepoint('one').execute();
    await trx.commit().execute();
    expect(await items()).toEqual([1]);
  });

  it('keeps connection() on one connection', async () => {
    await kysely.connection().execute(async (pinned) => {
      await kyselySql`create temporary table scratch (n integer)`.execute(pinned);
      await Promise.all([1, 2, 3].map(() => db.query(sql`select * from scratch`)));
      await pinned.schema.dropTable('scratch').execute();
    });
  });

  it('frees the connection of a stream that is left early', async () => {
    await Promise.all([1, 2].map(addPlain));
    for (let round = 0; round < 12; round++) {
      for await (const row of all(kysely).stream()) if (row) break;
    }
    await kysely.destroy();
    expect(await items()).toEqual([1, 2]);
  });
});

it('binds an instance for each database, with its plugins', async () => {
  const plugins = defineModule({
    name: 'app',
    configure(binder) {
      binder.addTo(named(KyselyPlugin, 'reports')).toValue(new CamelCasePlugin());
    },
  });
  const injector = createInjector({
    modules: [sqlModule, kyselyModule, plugins],
    config: { db: { default: { url: 'sqlite:memory' }, reports: { url: 'sqlite:memory' } } },
  });
  await injector.start();
  await injector
    .get(named(Database, 'reports'))
    .execute(sql`create table day_total as select 1 a_b`);
  const query = (key) => injector.get(key).selectFrom('dayTotal').selectAll().execute();
  expect(await query(kyselyOf('reports'))).toEqual([{ aB: 1 }]);
  expect(await codeOf(query(Kysely))).toBe('SQL_ERROR');
  expect(injector.get(kyselyOf())).toBe(injector.get(Kysely));
  await injector.stop();
});
