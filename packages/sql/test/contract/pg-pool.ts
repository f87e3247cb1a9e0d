import { once } from 'node:events';
import { PrismaPg } from '@prisma/adapter-pg';
import { detached } from '@tenon/core';
import { sql } from '@tenon/sql';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { codeOf, failure } from '../backends.js';

const ticket = pgTable('ticket', { n: integer('n').primaryKey() });
const boom = new Error('boom');

export function pgPool(backend) {
  describe('PgPool', () => {
    let db, pool, orm, prisma;
    const tickets = async () =>
      (await db.query(sql`select n from ticket order by n`)).map(({ n }) => n);
    const text = (sql) => ({ sql, args: [], argTypes: [] });

    beforeAll(async () => {
      db = backend.db;
      await db.execute(sql`create table ticket (n integer primary key)`);
      pool = await backend.pgPool();
      orm = drizzle(pool);
      prisma = await new PrismaPg(pool).connect();
    });
    beforeEach(async () => void (await db.execute(sql`delete from ticket`)));

    const LIBRARIES = {
      Drizzle: {
        add: (n) => orm.insert(ticket).values({ n }),
        transact: (n, fail) =>
          orm.transaction(async (tx) => {
            await tx.transaction((inner) => inner.insert(ticket).values({ n }));
            if (fail) throw boom;
          }),
      },
      Prisma: {
        add: (n) => prisma.executeRaw(text(`insert into ticket values (${n})`)),
        // Its engine calls the adapter in this order, and not always in the caller's context.
        async transact(n, fail) {
          const tx = await prisma.startTransaction('READ COMMITTED');
          await detached(() => tx.executeRaw(text(`insert into ticket values (${n})`)));
          await detached(() => tx.executeRaw(text(fail ? 'ROLLBACK' : 'COMMIT')));
          await tx[fail ? 'rollback' : 'commit']();
          if (fail) throw boom;
        },
      },
      'a script': {
        add: (n) => pool.query('insert into ticket values ($1)', [n]),
        async transact(n, fail) {
          await pool.query(
            `BEGIN; insert into ticket values (${n}); ${fail ? 'ROLLBACK' : 'END'};`,
          );
          if (fail) throw boom;
        },
      },
    };

    it("keeps a chain of transactions inside Tenon's", async () => {
      const chain = () =>
        pool.query(`begin; insert into ticket values (1); commit and chain;
          insert into ticket values (2); rollback and chain; insert into ticket values (3); commit`);
      expect(await failure(db.transaction(() => chain().then(() => Promise.reject(boom))))).toBe(
        boom,
      );
      expect(await tickets()).toEqual([]);
      await chain();
      expect(await tickets()).toEqual([1, 3]);
    });

    it.each(Object.keys(LIBRARIES))(
      "commits and rolls back %s's work with Tenon's",
      async (name) => {
        const { add, transact } = LIBRARIES[name];
        const work = async (n) => {
          await add(n + 1);
          expect(await failure(transact(n + 2, true))).toBe(boom);
          await transact(n + 3);
        };
        await work(0);
        await db.transaction(() => work(10));
        await failure(db.transaction(() => work(20).then(() => Promise.reject(boom))));
        await db.transaction(() => work(30), { rollback: true });
        await Promise.all(
          [40, 50].map((n) => db.transaction(() => Promise.all([work(n), work(n + 5)]))),
        );
        expect(await tickets()).toEqual([0, 10, 40, 45, 50, 55].flatMap((n) => [n + 1, n + 3]));
      },
    );

    it("never lets a library's stray commit end Tenon's transaction", async () => {
      const work = async () => {
        await pool.query('insert into ticket values (1)');
        for (const end of ['commit', '\rcommit /* a /* b */ c */', `end -- ${'x'.repeat(2000)}`])
          await pool.query(end);
        throw boom;
      };
      expect(await failure(db.transaction(work))).toBe(boom);
      expect(await codeOf(pool.query('begin'))).toBe('SQL_INVALID_STATEMENT');
      expect(await tickets()).toEqual([]);
    });

    it("honours a transaction's modes, and rolls back one that is released", async () => {
      const modes = { isolationLevel: 'serializable', accessMode: 'read only', deferrable: true };
      const show = `select current_setting('transaction_isolation') i,
        current_setting('transaction_read_only') r, current_setting('transaction_deferrable') d`;
      const { rows } = await orm.transaction((tx) => tx.execute(show), modes);
      expect(rows).toEqual([{ i: 'serializable', r: 'on', d: 'on' }]);
      const client = await pool.connect();
      await Promise.all([client.query('begin'), client.query('insert into ticket values (1)')]);
      client.release();
      expect(() => client.release()).toThrow('already been released');
      expect(await tickets()).toEqual([]);
    });

    it('reads values, results and errors as plain pg does', async () => {
      const moment = new Date('2024-05-06T12:00:00.123Z');
      const result = await pool.query({
        name: 'shapes',
        text: 'select 1::int8 a, $1::timestamp b, $2::int[] c, $3::jsonb d, $4::bytea e, $5::text f',
        values: [moment, [1, null], { a: 1 }, Buffer.from([255]), undefined],
      });
      expect(result).toMatchObject({ command: 'SELECT', rowCount: 1 });
      expect(result.rows).toEqual([
        { a: '1', b: moment, c: [1, null], d: { a: 1 }, e: Buffer.from([255]), f: null },
      ]);
      const several = await pool.query('insert into ticket values (1), (2); select 1');
      expect(several.map(({ command, rowCount }) => [command, rowCount])).toEqual([
        ['INSERT', 2],
        ['SELECT', 1],
      ]);
      expect(await failure(pool.query('insert into ticket values (1)'))).toMatchObject({
        code: '23505',
        constraint: 'ticket_pkey',
      });
      expect((await failure(LIBRARIES.Prisma.add(1))).cause.kind).toBe('UniqueConstraintViolation');
      expect((await prisma.queryRaw(text('select n from ticket order by n'))).rows).toEqual([
        [1],
        [2],
      ]);
    });

    it('is a pg.Pool that takes callbacks, and leaves the database open at its end', async () => {
      expect(pool).toBeInstanceOf(pg.Pool);
      await pool.end();
      const rows = await new Promise((resolve) =>
        pool.connect((_, client, done) =>
          client.query('select $1::int n', [7], (_, result) => (done(), resolve(result.rows))),
        ),
      );
      expect(rows).toEqual([{ n: 7 }]);
    });

    it('lets a client listen while others work', async () => {
      const client = await pool.connect();
      await client.query('LISTEN Tickets;');
      const heard = once(client, 'notification');
      await pool.query("notify tickets, 'new'");
      expect(await heard).toEqual([{ channel: 'tickets', payload: 'new' }]);
      client.release(true);
    });

    it.runIf(backend.name === 'postgres')(
      'keeps a client on one connection until it is lost',
      async () => {
        const client = await pool.connect();
        const query = client.query(new pg.Query('select pg_backend_pid() pid'));
        const [{ pid }] = await once(query, 'row');
        const lost = once(client, 'error');
        await pool.query('select pg_terminate_backend($1)', [pid]);
        await lost;
        await failure(client.query('select 1'));
        client.release();
      },
    );
  });
}
