import { setImmediate as tick } from 'node:timers/promises';
import { detached } from '@tenon/core';
import { raw, sql } from '@tenon/sql';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { codeOf, failure, gate } from '../backends.js';

export function transactions(backend) {
  const { embedded, dialect } = backend;

  describe('transactions', () => {
    let db;
    const add = (n) => db.execute(sql`insert into item values (${n})`);
    const items = async () => (await db.query(sql`select n from item order by n`)).map((r) => r.n);
    const boom = new Error('boom');
    const addAndFail = (n) => async () => {
      await add(n);
      throw boom;
    };

    beforeAll(async () => {
      db = backend.db;
      await db.execute(sql`create table item (n integer primary key)`);
    });
    beforeEach(async () => void (await db.execute(sql`delete from item`)));

    it('commits with the result, or rolls back with the error', async () => {
      expect(await db.transaction(() => add(1).then(() => db.inTransaction))).toBe(true);
      expect(await failure(db.transaction(addAndFail(2)))).toBe(boom);
      expect([await items(), db.inTransaction]).toEqual([[1], false]);
    });

    it('undoes only the nested one that fails', async () => {
      await db.transaction(async () => {
        await add(1);
        await failure(db.transaction(() => db.transaction(() => add(2)).then(addAndFail(3))));
        expect(await codeOf(db.transaction(() => add(1)))).toBe('SQL_UNIQUE_VIOLATION');
        await db.transaction(() => add(4));
      });
      expect(await items()).toEqual([1, 4]);
    });

    it('lets siblings and their parent take turns', async () => {
      const slowly = (n) => async () => {
        await add(n);
        await tick();
        if (n % 2) throw boom;
      };
      await db.transaction(() =>
        Promise.allSettled([1, 2, 3, 4].flatMap((n) => [db.transaction(slowly(n)), add(n * 10)])),
      );
      expect(await items()).toEqual([2, 4, 10, 20, 30, 40]);
    });

    it('nests more transactions than the pool has connections', async () => {
      const numbers = Array.from({ length: 30 }, (_, n) => n);
      await Promise.all(numbers.map((n) => db.transaction(() => db.transaction(() => add(n)))));
      expect(await items()).toEqual(numbers);
    });

    it("keeps other callers out of a caller's transaction", async () => {
      const [inside, leave] = [gate(), gate()];
      const first = db.transaction(async () => {
        await add(1);
        inside.open();
        await leave;
        throw boom;
      });
      await inside;
      const others = Promise.all([items(), add(2)]);
      await tick();
      leave.open();
      await failure(first);
      expect((await others)[0]).not.toContain(1);
      expect(await items()).toEqual([2]);
    });

    it('fails work that outlives its transaction', async () => {
      const over = gate();
      let late;
      await db.transaction(() => {
        late = [() => add(1), () => db.transaction(() => add(2)), () => db.afterCommit(() => {})];
        late = late.map((work) => codeOf(over.then(work)));
      });
      over.open();
      expect(await Promise.all(late)).toEqual(Array(3).fill('SQL_TRANSACTION_ENDED'));
      expect(await items()).toEqual([]);
    });

    it('stops a running sibling when the parent fails', async () => {
      const [started, resume] = [gate(), gate()];
      let sibling;
      const parent = db.transaction(async () => {
        sibling = db.transaction(async () => {
          await add(1);
          started.open();
          await resume;
          await add(2);
        });
        await started;
        throw boom;
      });
      await failure(parent);
      // The connection now serves another transaction, which the sibling must not disturb.
      await db.transaction(async () => {
        await add(3);
        resume.open();
        expect(await codeOf(sibling)).toBe('SQL_TRANSACTION_ENDED');
      });
      expect(await items()).toEqual([3]);
    });

    it('never reports a commit that did not happen', async () => {
      const swallowing = db.transaction(async () => {
        await add(1);
        const again = dialect === 'sqlite' ? sql`insert or rollback` : sql`insert`;
        await failure(db.execute(sql`${again} into item values (1)`));
        await add(2).catch(() => {});
      });
      // MySQL undoes only the statement. Its deadlock, which undoes all, is tested on the server.
      if (dialect === 'mysql') await swallowing;
      else {
        expect(await failure(swallowing)).toMatchObject({
          code: 'SQL_ROLLED_BACK',
          cause: { code: 'SQL_UNIQUE_VIOLATION' },
        });
      }
      expect(await items()).toEqual(dialect === 'mysql' ? [1, 2] : []);
    });

    it('notices statements that begin or end a transaction', async () => {
      const ended = db.transaction(async () => {
        await add(1);
        await db.execute(sql`rollback`).catch(() => {});
        await add(2);
      });
      expect(await codeOf(ended)).toBe('SQL_TRANSACTION_ENDED');
      expect(await codeOf(db.execute(sql`begin`))).toBe('SQL_INVALID_STATEMENT');
      expect(await items()).toEqual([]);
    });

    it('enforces readOnly, and only for that transaction', async () => {
      expect(await codeOf(db.transaction(() => add(1), { readOnly: true }))).toBe('SQL_READ_ONLY');
      await db.transaction(items, { readOnly: true });
      await db.transaction(async () => {
        await db.transaction(items, { readOnly: true });
        if (dialect !== 'mysql') await failure(db.transaction(() => add(9), { readOnly: true }));
        await add(2);
      });
      expect(await items()).toEqual([2]);
    });

    it('refuses an isolation that is unknown, or raised midway', async () => {
      const serializable = () => db.transaction(items, { isolation: 'serializable' });
      await db.transaction(serializable, { isolation: 'serializable' });
      expect(await codeOf(db.transaction(serializable))).toBe('SQL_INVALID_OPTIONS');
      expect(await codeOf(db.transaction(items, { isolation: 'x; --' }))).toBe(
        'SQL_INVALID_OPTIONS',
      );
    });

    it(embedded ? 'refuses requiresNew inside another' : 'commits requiresNew alone', async () => {
      await db.transaction(() => add(1), { requiresNew: true });
      const outer = db.transaction(async () => {
        await db.transaction(() => add(2), { requiresNew: true });
        await addAndFail(3)();
      });
      expect(await codeOf(outer)).toBe(embedded ? 'SQL_REQUIRES_NEW' : undefined);
      expect(await items()).toEqual(embedded ? [1] : [1, 2]);
    });

    it('runs afterCommit callbacks of what was kept, outside the transaction', async () => {
      const seen = [];
      const note = (name) =>
        db.afterCommit(async () => seen.push([name, db.inTransaction, await items()]));
      await db.transaction(async () => {
        db.afterCommit(() => Promise.reject(boom));
        note('outer');
        await db.transaction(() => note('kept'));
        await failure(db.transaction(() => (note('undone'), addAndFail(2)())));
        await add(1);
        expect(seen).toEqual([]);
      });
      await failure(db.transaction(() => (note('rolled back'), addAndFail(3)())));
      await db.withConnection(() => db.transaction(() => note('pinned')));
      expect(seen).toEqual(['outer', 'kept', 'pinned'].map((name) => [name, false, [1]]));
    });

    it.skipIf(backend.name === 'pgbouncer')('keeps withConnection on one connection', async () => {
      await db.withConnection(async (connection) => {
        await db.execute(sql`create temporary table scratch (n integer)`);
        await Promise.all([1, 2, 3].map((n) => db.execute(sql`insert into scratch values (${n})`)));
        await failure(db.transaction(addAndFail(1)));
        expect(await db.withConnection((again) => again)).toBe(connection);
        expect(await db.query(sql`select * from scratch`)).toHaveLength(3);
        await db.execute(sql`drop table scratch`);
      });
      expect(await items()).toEqual([]);
    });

    it('ends a transaction by hand', async () => {
      for (const [n, end] of ['rollback', 'commit'].entries()) {
        const transaction = await db.begin();
        await transaction.run(() => add(n));
        await transaction[end]();
        await transaction.rollback();
        expect(await codeOf(transaction.commit())).toBe('SQL_TRANSACTION_ENDED');
      }
      expect(await items()).toEqual([1]);
    });

    const inSandbox = (work) => db.transaction(work, { rollback: true });

    it.skipIf(dialect === 'mysql')('checks deferred keys in a rollback transaction', async () => {
      await db.execute(
        sql`create table part (n integer references item deferrable initially deferred)`,
      );
      const addPart = (n) => db.execute(sql`insert into part values (${n})`);
      await inSandbox(async () => {
        for (const n of [1, 2]) {
          await db.transaction(() => db.transaction(() => addPart(n)).then(() => add(n)));
          expect(await codeOf(db.transaction(() => addPart(9)))).toBe('SQL_FOREIGN_KEY_VIOLATION');
        }
        if (dialect === 'postgres')
          expect(await codeOf(addPart(9))).toBe('SQL_FOREIGN_KEY_VIOLATION');
        expect(await db.query(sql`select n from part`)).toHaveLength(2);
      });
      await db.execute(sql`drop table part`);
    });

    it.runIf(dialect === 'postgres')('ends what is local there with its transaction', async () => {
      const state = () =>
        db.queryOne(sql`select current_user as role, current_setting('work_mem') as memory,
          coalesce(current_setting('shop.buyer', true), '') as buyer,
          current_setting('shop.region') as region, current_setting('timezone') as zone`);
      await inSandbox(async () => {
        await db.execute(sql`create role guest`);
        await db.execute(
          raw(`create function sign_in() returns text language sql
            as $$ select set_config('shop.' || 'buyer', 'Ann', true) $$`),
        );
        await db.query(sql`select set_config(${'shop.region'}, 'north', false)`);
        const before = await state();
        await db.transaction(async () => {
          await db.query(sql`select sign_in(), set_config('shop.region', 'south', true)`);
          await db.transaction(() => db.execute(sql`set local work_mem = '5MB'`));
          await db.execute(sql`set local role guest`);
          expect(await state()).toMatchObject({ role: 'guest', buyer: 'Ann', memory: '5MB' });
        });
        expect(await state()).toEqual(before);
      });
    });

    it.runIf(dialect === 'postgres')('keeps what was set there before a transaction', () =>
      inSandbox(async () => {
        await db.withConnection((own) => own.query("select set_config('till.a', $1, true)", ['a']));
        await db.execute(sql`/* Sign in. */ set local till.b = 'b'`);
        await db.execute(sql`do $$ begin set local till.c = 'c'; end $$`);
        await db.transaction(() => add(1));
        const read = sql`select current_setting('till.a') || current_setting('till.b')
          || current_setting('till.c') as all`;
        expect(await db.queryOne(read)).toEqual({ all: 'abc' });
      }),
    );

    it.runIf(dialect === 'postgres')('defers each constraint there as it is declared', () =>
      inSandbox(async () => {
        const create = (table, how) =>
          db.execute(raw(`create table ${table} (n integer constraint ${how})`));
        const addEarly = async (table, n) => {
          await db.execute(raw(`insert into ${table} values (${n})`));
          await add(n);
        };
        await create('firm', 'owner references item');
        await create('prompt', 'maker references item deferrable');
        await db.transaction(async () => {
          await create('late', 'owner references item deferrable initially deferred');
          await addEarly('late', 1);
        });
        await db.transaction(() => addEarly('late', 2));
        for (const table of ['firm', 'prompt']) {
          const code = await codeOf(db.transaction(() => addEarly(table, 3)));
          expect(code).toBe('SQL_FOREIGN_KEY_VIOLATION');
        }
      }),
    );

    it('hides a rollback transaction from the code inside it', async () => {
      const test = async () => {
        expect(db.inTransaction).toBe(false);
        await add(1);
        expect(await codeOf(add(1))).toBe('SQL_UNIQUE_VIOLATION');
        await db.transaction(
          async () => {
            db.afterCommit(() => add(3));
            await db.transaction(() => add(2), { requiresNew: true });
          },
          { isolation: 'serializable' },
        );
        await detached(() => db.transaction(() => add(4)));
        return items();
      };
      expect(await db.transaction(test, { rollback: true })).toEqual([1, 2, 3, 4]);
      expect(await items()).toEqual([]);
    });
  });
}
