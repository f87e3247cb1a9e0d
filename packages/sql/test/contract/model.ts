// Seeded programs of nested, parallel and un-awaited work, held against one rule: a row is stored
// if and only if its insert resolved, and so did every transaction around it.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setImmediate as tick } from 'node:timers/promises';
import { sql } from '@tenon/sql';
import fc from 'fast-check';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';

const { steps } = fc.letrec((tie) => ({
  steps: fc.array(tie('step'), { maxLength: 4 }),
  step: fc.oneof(
    { maxDepth: 3 },
    fc.record({ is: fc.constantFrom('write', 'write', 'write', 'fail', 'stream', 'pause') }),
    fc.record({
      is: fc.constantFrom('commit', 'commit', 'throw', 'parallel', 'forget', 'connection'),
      steps: tie('steps'),
    }),
  ),
}));

/** Runs a program in one transaction, and gives the rows that it may and must have stored. */
async function play(db, program) {
  const [writes, loose, announced] = [[], [], []];
  let count = 0;
  async function transaction(body, around, throws) {
    const own = { committed: false, error: undefined };
    await db
      .transaction(async () => {
        await all(body, [...around, own]);
        if (throws) throw new Error('Undo it.');
      })
      .then(
        () => (own.committed = true),
        (error) => (own.error = error),
      );
    return own;
  }
  const ways = {
    async write(_, around) {
      const n = ++count;
      await db.execute(sql`insert into played values (${n})`);
      writes.push({ n, around });
    },
    fail: () => db.execute(sql`insert into played values (null)`),
    stream: () => db.stream(sql`select n from source`).next(),
    pause: () => tick(),
    commit: (body, around) => transaction(body, around, false),
    throw: (body, around) => transaction(body, around, true),
    parallel: (body, around) => Promise.all(body.map((step) => one(step, around))),
    forget: async (body, around) => void loose.push(all(body, around)),
    connection: (body, around) => db.withConnection(() => all(body, around)),
  };
  async function one({ is, steps: body }, around) {
    try {
      const note = { around, ran: 0 };
      db.afterCommit(() => note.ran++);
      announced.push(note);
      await ways[is](body, around);
    } catch (error) {
      expect(error.code).toMatch(/^SQL_(?!POOL_TIMEOUT)/);
    }
  }
  async function all(body, around) {
    for (const step of body) await one(step, around);
  }

  const outermost = await transaction(program, [], false);
  while (loose.length) await loose.pop();
  if (outermost.error) expect(outermost.error.code).toMatch(/^SQL_/);
  const kept = (around) => around.every(({ committed }) => committed);
  for (const { around, ran } of announced) expect(ran).toBe(Number(kept(around)));
  const rows = writes.filter(({ around }) => kept(around.slice(1))).map(({ n }) => n);
  return { ...outermost, rows: rows.sort((a, b) => a - b) };
}

/** A way to a server that cuts a connection at the moment that `cut` names. */
async function startRelay(url) {
  const relay = { cut: undefined, url: '' };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: +new URL(url).port, host: '127.0.0.1', noDelay: true });
    let onAnswer;
    for (const socket of [near, far]) socket.on('error', () => {});
    near.on('close', () => far.destroy());
    far.on('close', () => near.end());
    near.on('data', (bytes) => {
      const { cut } = relay;
      const commits = /commit\0?$/.test(bytes.toString('latin1'));
      if (typeof cut === 'number' ? !commits && !relay.cut-- : commits && cut) {
        relay.cut = undefined;
        if (cut !== 'answer' && cut !== 'after') return near.destroy();
        onAnswer = cut;
      }
      far.write(bytes);
    });
    far.on('data', (bytes) => {
      if (onAnswer === 'after') near.end(bytes);
      else if (onAnswer) near.destroy();
      else near.write(bytes);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  relay.url = Object.assign(new URL(url), { port: server.address().port }).href;
  return relay;
}

export function model(backend) {
  const runs = { seed: 25, numRuns: Number(process.env.MODEL_RUNS ?? 60), endOnFailure: true };

  describe('the model of transactions', () => {
    async function takeRows() {
      const rows = await backend.db.query(sql`select n from played order by n`);
      await backend.db.execute(sql`delete from played`);
      return rows.map(({ n }) => n);
    }

    beforeAll(async () => {
      await backend.db.execute(sql`create table played (n integer not null)`);
      await backend.db.execute(sql`create table source (n integer)`);
      const rows = Array.from({ length: 1100 }, (_, n) => sql`(${n})`);
      await backend.db.execute(sql`insert into source values ${sql.join(rows)}`);
    });

    it('stores just what was acknowledged', () =>
      fc.assert(
        fc.asyncProperty(steps, async (program) => {
          const { committed, rows } = await play(backend.db, program);
          expect(await takeRows()).toEqual(committed ? rows : []);
        }),
        runs,
      ));

    it.skipIf(backend.embedded)('holds when the connection is cut', async () => {
      const relay = await startRelay(backend.url);
      const cuts = fc.oneof(fc.nat(6), fc.constantFrom('request', 'answer', 'after'));
      const codes = new Set();
      await fc.assert(
        fc.asyncProperty(steps, cuts, async (program, cut) => {
          relay.cut = undefined;
          const { db, close } = await backend.open({ url: relay.url });
          relay.cut = cut;
          const { committed, error, rows } = await play(db, program);
          // It rejects if a connection was never given back.
          await close();
          codes.add(error?.code);
          const unknown = error?.code === 'SQL_COMMIT_UNKNOWN';
          if (unknown) expect(['request', 'answer']).toContain(cut);
          if (cut === 'request' || cut === 'answer') expect(committed).toBe(false);
          expect(await takeRows()).toEqual(committed || (unknown && cut === 'answer') ? rows : []);
        }),
        { ...runs, numRuns: runs.numRuns / 2 },
      );
      expect([...codes]).toEqual(
        expect.arrayContaining([undefined, 'SQL_CONNECTION', 'SQL_COMMIT_UNKNOWN']),
      );
    });
  });
}
