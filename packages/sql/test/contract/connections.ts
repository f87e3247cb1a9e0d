import { setImmediate as tick } from 'node:timers/promises';
import { raw, sql } from '@tenon/sql';
import pg from 'pg';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { codeOf, failure, gate } from '../backends.js';

const MANY_ROWS = `with recursive t (n) as (select 1 union all select n + 1 from t where n < 950)
  select a.n from t a, t b`;

export function connections(backend) {
  const { name, dialect, embedded } = backend;
  /** Sends statements on the driver's own object. */
  async function send(native, ...statements) {
    for (const text of statements) {
      if (embedded) await native.exec(text);
      else await (dialect === 'mysql' ? native.promise() : native).query(text);
    }
  }

  describe("the driver's object", () => {
    let db;
    const add = (word) => db.execute(sql`insert into note values (${word})`);
    const words = async () =>
      (await db.query(sql`select word from note order by 1`)).map(({ word }) => word);
    const natively = (...statements) => db.withConnection((native) => send(native, ...statements));
    const boom = new Error('boom');

    beforeAll(() => backend.db.execute(sql`create table note (word varchar(20))`));
    beforeEach(async () => {
      db = embedded ? backend.db : (await backend.open({ pool: { max: 1 } })).db;
      await db.execute(sql`delete from note`);
    });

    it('leaves no transaction for the next caller to join or commit', async () => {
      const begun = ['begin', "insert into note values ('abandoned')"];
      expect(await codeOf(natively(...begun))).toBe('SQL_INVALID_STATEMENT');
      await failure(natively(...begun, 'nonsense'));
      await add('a');
      await failure(db.transaction(() => Promise.reject(boom)));
      await db.transaction(() => add('b'));
      expect(await words()).toEqual(['a', 'b']);
    });

    it('may run a whole transaction of its own', async () => {
      await natively('begin', "insert into note values ('a')", 'commit');
      expect(await words()).toEqual(['a']);
    });

    it('is cleaned up after a begin that nobody awaited', async () => {
      await db.withConnection((native) => void send(native, 'begin')).catch(() => {});
      await add('a');
      await failure(db.transaction(() => Promise.reject(boom)));
      expect(await words()).toEqual(['a']);
    });

    it.each([
      [['rollback'], []],
      [['commit'], ['debit']],
      [['rollback', 'begin'], []],
      [['commit', 'begin'], ['debit']],
      ...(dialect === 'sqlite' ? [] : [[['rollback and chain'], []]]),
      [...(dialect === 'mysql' ? [['/* x */ begin'], ['debit']] : [['rollback; begin'], []])],
    ])('never resolves a transaction that %j ended', async (statements, kept) => {
      let refused;
      const ended = db.transaction(async () => {
        await add('debit');
        await natively(...statements);
        refused = await add('credit').then(
          () => false,
          () => true,
        );
      });
      expect(await codeOf(ended)).toBe('SQL_TRANSACTION_ENDED');
      expect([await words(), refused]).toEqual([kept, true]);
    });

    it('may use savepoints inside a transaction', async () => {
      await db.transaction(async () => {
        await natively('savepoint s', "insert into note values ('x')", 'rollback to savepoint s');
        await add('a');
      });
      expect(await words()).toEqual(['a']);
    });

    it("waits for a sibling's savepoint, which then cannot undo it", async () => {
      await db.transaction(async () => {
        const inside = gate();
        const sibling = db.transaction(async () => {
          inside.open();
          for (let i = 0; i < 3; i++) await words();
          throw boom;
        });
        await inside;
        await Promise.all([failure(sibling), natively("insert into note values ('kept')")]);
      });
      expect(await words()).toEqual(['kept']);
    });

    it('lets work that outlives withConnection go on in the transaction', async () => {
      let called = false;
      await db.transaction(async () => {
        const [late] = await db.withConnection(() => {
          db.afterCommit(() => (called = true));
          return [tick().then(() => add('late'))];
        });
        await late;
      });
      expect([await words(), called]).toEqual([['late'], true]);
    });

    const limit = name === 'mysql' ? 'max_execution_time' : 'max_statement_time';
    const SETTINGS = {
      postgres: [
        [
          "set time zone 'Asia/Tokyo'",
          'set statement_timeout = 12345',
          'set extra_float_digits = 0',
        ],
        `select current_setting('timezone'), current_setting('statement_timeout') t, 0.1::float8 + 0.2 f`,
      ],
      mysql: [
        [`set time_zone = '+09:00', ${limit} = 12000, autocommit = 0, sql_mode = ''`],
        `select @@time_zone, @@${limit}, @@autocommit, @@sql_mode`,
      ],
      sqlite: [
        ['pragma foreign_keys = off', 'pragma query_only = on'],
        'select * from pragma_foreign_keys, pragma_query_only',
      ],
    };

    it("gets Tenon's settings back, however they were changed", async () => {
      const [changes, question] = SETTINGS[dialect];
      const before = await db.query(raw(question));
      await natively(...changes);
      expect(await db.query(raw(question))).toEqual(before);
      await db.withConnection(async () => {
        for (const text of changes) await db.execute(raw(text));
      });
      expect(await db.query(raw(question))).toEqual(before);
    });

    it.runIf(name === 'sqlite')('keeps a pragma that is run by itself', async () => {
      await db.execute(sql`pragma foreign_keys = off`);
      expect(await db.query(sql`pragma foreign_keys`)).toEqual([{ foreign_keys: 0 }]);
      await db.execute(sql`pragma foreign_keys = on`);
    });

    it.runIf(name === 'sqlite')('ends a loop over rows that was left open', async () => {
      await db.withConnection((native) =>
        native.prepare('select 1 union select 2').iterate().next(),
      );
      await add('a');
      expect(await words()).toEqual(['a']);
    });

    it.runIf(dialect === 'postgres')('survives a copy that has no data', async () => {
      expect(await codeOf(db.execute(sql`copy note from stdin`))).toBe('SQL_ERROR');
      expect(await words()).toEqual([]);
    });

    it.runIf(name === 'postgres')('is dropped with a portal left open', async () => {
      await db.withConnection((native) => {
        const cursor = new pg.Query({ text: 'select generate_series(1, 9)', rows: 1 }, () => {});
        native.query(Object.assign(cursor, { handlePortalSuspended() {} }));
      });
      expect(await words()).toEqual([]);
    });

    it.runIf(name === 'postgres')('does not keep a failed rollback test waiting', async () => {
      const { db } = await backend.open({ statementTimeout: 0 });
      const cursor = new pg.Query({ text: 'select generate_series(1, 9)', rows: 1 }, () => {});
      const test = () =>
        db.withConnection((native) => {
          native.query(Object.assign(cursor, { handlePortalSuspended() {} }));
          throw new Error('It failed.');
        });
      await expect(db.transaction(test, { rollback: true })).rejects.toThrow('It failed.');
    });

    it.runIf(name === 'postgres')('is dropped once the server forgets its statements', async () => {
      const named = () =>
        db.withConnection((native) => native.query({ name: 'n', text: 'select 1' }));
      await named();
      await natively('discard all');
      expect((await named()).rowCount).toBe(1);
    });

    it.runIf(name === 'postgres')("does not inherit an earlier caller's timeout", async () => {
      await db.query(sql`select 1`, { timeout: '7s' });
      const { rows } = await db.withConnection((native) => native.query('show statement_timeout'));
      expect(rows).toEqual([{ statement_timeout: '30s' }]);
    });

    it.runIf(backend.dialect === 'mysql')(
      'reads as the driver does, beside statements of Tenon',
      async () => {
        const text = "select cast('2024-05-06' as datetime) d";
        await db.run(raw(text), { arrays: true });
        const read = await db.withConnection((native) =>
          Promise.all([
            db.query(raw(text)),
            native
              .promise()
              .query(text)
              .then(([rows]) => rows),
          ]),
        );
        expect([...read, await db.query(raw(text))]).toEqual(
          Array(3).fill([{ d: new Date('2024-05-06Z') }]),
        );
      },
    );

    it.runIf(backend.dialect === 'mysql').each([
      ['use', (native) => send(native, 'use information_schema')],
      ['reset', (native) => native.promise().reset()],
      [
        'a paused query',
        (native) => void native.query(MANY_ROWS).on('result', () => native.pause()),
      ],
    ])('is dropped after %s', async (_, spoil) => {
      await db.withConnection(spoil);
      await add('a');
      expect(await db.query(sql`select word, @@time_zone z from note`)).toEqual([
        { word: 'a', z: '+00:00' },
      ]);
    });
  });
}
