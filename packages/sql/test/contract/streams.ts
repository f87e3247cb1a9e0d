import { sql } from '@tenon/sql';
import { beforeAll, describe, expect, it } from 'vitest';
import { codeOf, failure } from '../backends.js';

export function streams(backend) {
  describe('streams', () => {
    let db;
    const rows = (count) => db.stream(sql`select n from counted where n < ${count} order by n`);

    beforeAll(async () => {
      db = backend.db;
      await db.execute(sql`create table counted (n bigint)`);
      const values = Array.from({ length: 5000 }, (_, n) => sql`(${n})`);
      await db.execute(sql`insert into counted values ${sql.join(values)}`);
    });

    describe.each([
      ['alone', (work) => work()],
      ['in a transaction', (work) => db.transaction(work)],
      ['on one connection', (work) => db.withConnection(work)],
      ['in a test', (work) => db.transaction(work, { rollback: true })],
    ])('%s', (_, within) => {
      it.each([0, 1000, 2500])('gives %i rows in order, with queries in the loop', (count) =>
        within(async () => {
          const seen = [];
          for await (const { n } of rows(count)) {
            seen.push(n);
            if (n % 900) continue;
            await failure(db.transaction(() => Promise.reject(new Error())));
            expect(await db.queryOne(sql`select n from counted where n = ${n}`)).toEqual({ n });
          }
          expect(seen).toEqual([...Array(count).keys()]);
        }),
      );

      it('frees the connection when the loop is left', () =>
        within(async () => {
          for (let round = 0; round < 12; round++) {
            for await (const row of rows(5000)) if (row) break;
          }
          expect(await db.query(sql`select 1 a`)).toEqual([{ a: 1 }]);
        }));
    });

    it('rejects with the code of a bad query', async () => {
      expect(await codeOf(db.stream(sql`select * from nowhere`).next())).toBe('SQL_ERROR');
    });
  });
}
