import { raw, sql } from '@tenon/sql';
import { expect, it, onTestFinished, vi } from 'vitest';
import { describeEngines } from './backends.js';

/** Repeats `work` until a timer has fired, and tells whether one did within three seconds. */
async function letsTimersFire(work) {
  let fired = false;
  setTimeout(() => (fired = true), 20);
  for (const end = Date.now() + 3000; !fired && Date.now() < end;) await work();
  return fired;
}

describeEngines(['pglite', 'sqlite'], (backend) => {
  const one = sql`select 1`;

  it.each([
    ['statements', (db) => db.query(one)],
    ['failures', (db) => db.query(sql`select nothing`).catch(() => {})],
    ['empty transactions', (db) => db.transaction(() => {})],
  ])('lets timers fire during a loop of %s', async (_, work) => {
    expect(await letsTimersFire(() => work(backend.db))).toBe(true);
  });

  it('lets timers fire during a loop in one transaction', async () => {
    const { db } = backend;
    expect(await db.transaction(() => letsTimersFire(() => db.query(one)))).toBe(true);
  });

  it.runIf(backend.name === 'pglite')("does so on the driver's object too", async () => {
    const loop = (native) => letsTimersFire(() => native.query('select 1'));
    expect(await backend.db.withConnection(loop)).toBe(true);
  });

  it('does not time out a line that is moving', async () => {
    const { db } = await backend.open({ pool: { acquireTimeout: 5 } }, { mode: 'test' });
    const slow = raw(`with recursive n(i) as (select 1 union all select i + 1 from n where i < 5000)
      select count(*) as total from n`);
    const answers = await Promise.all(Array.from({ length: 40 }, () => db.queryOne(slow)));
    expect(answers.at(-1)).toEqual({ total: 5000 });
  });

  it('does not wait for a timer that a test has faked', async () => {
    vi.useFakeTimers({ toFake: ['setImmediate', 'setTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    for (const end = Date.now() + 50; Date.now() < end;)
      expect(await backend.db.query(one)).toHaveLength(1);
  });
});
