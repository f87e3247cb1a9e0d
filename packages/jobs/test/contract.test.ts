import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { available, until } from '@tenon-tools/test-servers';
import { postgres, startPostgres } from '@tenon-tools/test-servers/postgres';
import { redis, startRedis } from '@tenon-tools/test-servers/redis';
import { startRedisCluster } from '@tenon-tools/test-servers/redis-cluster';
import { createInjector, detached, HealthCheck, listOf, named } from '@tenon/core';
import { Command, offers } from '@tenon/core/kit';
import http, { HttpServer } from '@tenon/http';
import { defineJob, handlerOf, PermanentError } from '@tenon/jobs';
import { jobsDashboard } from '@tenon/jobs/dashboard';
import { enqueued, runJobs } from '@tenon/jobs/testing';
import sqlModule, { Database, raw } from '@tenon/sql';
import { Worker } from 'bullmq';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { queueOf } from '../dist/keys.js';
import { start } from './support.js';

const STORES = {
  pglite: { open: async () => ({ url: 'pglite:memory' }) },
  postgres: { software: postgres, open: () => startPostgres({ own: true }) },
  redis: { software: redis, open: () => startRedis({ own: true }) },
  'a Redis cluster': { software: redis, open: () => startRedisCluster() },
};
const Note = defineJob('note', { schema: z.any(), backoff: '1m' });
const released = JSON.parse(
  readFileSync(new URL('fixtures/version-1.json', import.meta.url), 'utf8'),
);
const YEARLY = '0 0 1 1 *';

/** Moves the clock that BullMQ reads, and lets it run on. */
function skipTo(time) {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(time), shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

for (const [name, { software, open }] of Object.entries(STORES)) {
  describe.skipIf(software && !available(software))(name, () => {
    const isRedis = software === redis;
    let server, host, db, other, queue;
    let count = 0;
    // One injector holds the database, since several apps in a test must share PGlite's.
    beforeAll(async () => {
      server = await open();
      host = createInjector({
        modules: [sqlModule],
        config: {
          db: {
            default: { url: isRedis ? 'sqlite:memory' : server.url },
            other: { url: 'sqlite:memory' },
          },
        },
      });
      await host.start();
      [db, other] = [host.get(Database), host.get(named(Database, 'other'))];
      await db.execute(raw('create table job (id integer)'));
    });
    afterAll(async () => (await host.stop(), server.stop?.()));
    beforeEach(() => void (queue = `q${count++}`));

    function app(pairs, settings = {}, modules = []) {
      const shared = named(offers.postgres, 'db.default');
      const lent = {
        name: 'lent',
        configure(binder) {
          for (const one of [db, other]) binder.addTo(offers.transactions).toValue(one);
          if (!isRedis) binder.bind(shared).toValue(host.get(shared));
        },
      };
      const address = server.nodes ? { cluster: server.nodes } : { url: server.url };
      const config = {
        http: { listen: false },
        redis: isRedis
          ? { default: { ...address, commandTimeout: '20s', options: { keyPrefix: 'app:' } } }
          : {},
        jobs: { [queue]: { store: isRedis ? 'redis.default' : 'db.default', ...settings } },
      };
      return start(config, pairs, { queue, modules: [lent, ...modules] });
    }
    async function noting(settings) {
      const seen = [];
      const one = await app([[Note, (data) => void seen.push(data)]], settings);
      return { ...one, seen, enqueue: one.get(Note).enqueue };
    }
    const bullOf = (one) => one.get(queueOf(queue)).bull;
    async function command(one, ...args) {
      const lines = [];
      const jobsCommand = one.get(listOf(Command)).find((each) => each.name === 'jobs');
      await jobsCommand.run({
        args,
        options: { queue },
        get: one.get,
        print: (line) => lines.push(line),
      });
      return lines.join('\n');
    }

    it('gives a handler the data as it was sent', async () => {
      const data = {
        at: new Date(5),
        big: 2n ** 70n,
        text: 'a\0\ud800é',
        bytes: Buffer.from([0, 255]),
        set: new Set([1]),
        none: undefined,
      };
      const one = await noting();
      await one.enqueue(data, { id: '7:a' });
      expect(await enqueued(one, Note)).toEqual([{ id: '7:a', data }]);
      expect([await runJobs(one), one.seen]).toStrictEqual([[{ name: 'note', id: '7:a' }], [data]]);
      for (const check of one.get(listOf(HealthCheck)))
        await check.check(new AbortController().signal);
    });

    it('gives each attempt what the schema made for the first, until a retry by hand', async () => {
      let made = 0;
      const Made = defineJob('made', { schema: z.null().transform(() => ++made), backoff: 0 });
      const seen = [];
      const one = await app([[Made, (data) => (seen.push(data), Promise.reject(new Error('No')))]]);
      await one.get(Made).enqueue(null);
      await runJobs(one, { mayFail: true });
      await command(one, 'retry', 'made');
      await runJobs(one, { mayFail: true });
      const [first, later] = new Set(seen);
      expect(seen).toEqual([first, first, first, later, later, later]);
    });

    it('has a job if and only if its transaction commits', async () => {
      const one = await noting();
      const undone = (data) =>
        db.transaction(async () => (await one.enqueue(data), Promise.reject())).catch(() => {});
      await undone('rolled back');
      await db.transaction(async () => (await one.enqueue('kept'), undone('savepoint')));
      await runJobs(one);
      expect([one.seen, await db.query(raw('select * from job'))]).toEqual([['kept'], []]);
    });

    it('has a job only if the transactions of two databases both commit', async () => {
      const one = await noting();
      const maybe = (database, commits, work) =>
        database
          .transaction(async () => (await work(), commits || Promise.reject()))
          .catch(() => {});
      for (const [outer, inner] of [
        [db, other],
        [other, db],
      ])
        for (const commits of [
          [true, true],
          [true, false],
          [false, true],
        ])
          await maybe(outer, commits[0], () =>
            maybe(inner, commits[1], () => one.enqueue(commits)),
          );
      await runJobs(one);
      expect(one.seen).toEqual([
        [true, true],
        [true, true],
      ]);
    });

    it.skipIf(isRedis)(
      "adds a job inside the store's transaction once an inner one commits",
      async () => {
        const one = await noting();
        await db.transaction(async () => {
          await other.transaction(() => one.enqueue(1));
          expect(await enqueued(one, Note)).toHaveLength(1);
        });
        expect(await enqueued(one, Note)).toHaveLength(1);
      },
    );

    it('says when it has dropped a duplicate', async () => {
      const one = await noting();
      const add = () => one.enqueue(1, { id: 'a' });
      const results = await Promise.all(Array.from({ length: 6 }, add));
      expect(results.filter(({ duplicate }) => !duplicate)).toStrictEqual([{ id: 'a' }]);
      await runJobs(one);
      for (const result of [await add(), await db.transaction(add), await other.transaction(add)])
        expect(result).toEqual({ id: 'a', duplicate: true });
      expect([await runJobs(one), one.seen]).toEqual([[], [1]]);
    });

    it('frees an id when its job has been kept for its time', async () => {
      const run = (fails) => fails && Promise.reject(new PermanentError('No'));
      const keep = { completed: { time: '1h' }, failed: { time: '3h' } };
      const one = await app([[Note, run]], { keep });
      const duplicatesAfter = async (hours) => {
        skipTo(Date.now() + hours * 3_600_000);
        const results = [];
        for (const fails of [false, true])
          results.push(await one.get(Note).enqueue(fails, { id: `${fails}` }));
        await runJobs(one, { mayFail: true });
        return results.map(({ duplicate }) => !!duplicate);
      };
      expect(await duplicatesAfter(0)).toEqual([false, false]);
      expect(await duplicatesAfter(0.9)).toEqual([true, true]);
      expect(await duplicatesAfter(0.2)).toEqual([false, true]);
      expect(await duplicatesAfter(2)).toEqual([false, false]);
    });

    it('deletes jobs that are past their time, though no other finishes', async () => {
      const one = await noting();
      await one.enqueue(1);
      await runJobs(one);
      await noting({ work: true, keep: { completed: { time: 0 } } });
      await until(async () => !(await bullOf(one).getCompletedCount()));
    });

    it('works with settings that are fractions, or very large', async () => {
      const most = Number.MAX_SAFE_INTEGER;
      const Odd = defineJob('odd', { attempts: most, backoff: 0.5 });
      const Never = defineJob('never', { backoff: 1e30, maxBackoff: 1e30 });
      const one = await app(
        [
          [Odd, (_, { attempt }) => attempt < 2 && Promise.reject(new Error('Again'))],
          [Never, () => Promise.reject(new Error('Later'))],
        ],
        {
          work: true,
          lockTimeout: 30_000.5,
          rateLimit: { max: most, per: 100.5 },
          keep: { completed: { count: most, time: 1e30 }, failed: { count: most, time: 0.5 } },
        },
      );
      for (const job of [Odd, Never]) await one.get(job).enqueue();
      await expect
        .poll(() => bullOf(one).getJobCounts('completed', 'delayed'), { timeout: 10_000 })
        .toEqual({ completed: 1, delayed: 1 });
    });

    it('runs the job and keeps the schedule that version 1 stored', async () => {
      const { job, schedule } = released;
      const one = await noting();
      const bull = bullOf(one);
      await bull.add(job.name, job.data, job.opts);
      expect(await one.enqueue(1, { id: '7:a' })).toEqual({ id: '7:a', duplicate: true });
      await runJobs(one, { ahead: '1h' });
      expect(one.seen).toEqual([
        {
          at: new Date(5),
          big: 2n ** 70n,
          bytes: Buffer.from([0, 255]),
          view: new Uint8Array([2, 3]),
          map: new Map([['a', new Set([1])]]),
        },
      ]);

      const { key, pattern, tz, template } = schedule;
      const { id } = await bull.upsertJobScheduler(key, { pattern, tz }, template);
      const { timestamp } = await bull.getJob(id);
      let runs = 0;
      const Tick = defineJob(key, { schedule: pattern, timeZone: tz });
      const node = await app([[Tick, () => runs++]], { work: true });
      expect(await bull.getJob(id)).toMatchObject({ timestamp });
      await command(node, 'retry', key, id);
      await until(() => runs);
    });

    it('marks a job as failed when ten processes have died with it, scheduled or not', async () => {
      let runs = 0;
      const one = await app([[defineJob('fatal', { schedule: YEARLY }), () => runs++]]);
      const bull = bullOf(one);
      const template = {
        name: 'fatal',
        data: released.schedule.template.data,
        opts: { attempts: 3 },
      };
      await (await bull.upsertJobScheduler('fatal', { pattern: YEARLY }, template)).promote();
      await one.get(queueOf(queue)).enqueue({ name: 'fatal', attempts: 3 }, undefined);
      // A worker that takes both jobs, and is never heard of again.
      const { store } = one.get(queueOf(queue)).parts;
      const options = {
        ...store.workerOptions(() => {}),
        lockDuration: 1,
        stalledInterval: 1,
        maxStalledCount: 99,
      };
      const dying = new Worker(queue, null, options, store.backend);
      onTestFinished(() => dying.close());
      for (let deaths = 0; deaths < 10; deaths++) {
        for (const token of 'ab') await dying.getNextJob(token, { block: false });
        await until(async () => {
          await dying.getBackend().moveStalledJobsToWait();
          return !(await bull.getActiveCount());
        });
      }
      const outcomes = await runJobs(one, { mayFail: true });
      const died = expect.stringContaining('died 10 times');
      expect([runs, outcomes.map(({ error }) => error?.message)]).toEqual([0, [died, died]]);
      await command(one, 'retry', 'fatal');
      await runJobs(one);
      expect(runs).toBe(2);
    });

    it.skipIf(isRedis)('keeps its locks while its handlers hold every connection', async () => {
      const count = name === 'pglite' ? 1 : 10;
      let [runs, ends] = [0, 0];
      const run = async () => {
        runs++;
        await db.transaction(() => sleep(4000));
        ends++;
      };
      const settings = { work: true, concurrency: count + 1, lockTimeout: '1s' };
      const one = await app([[Note, run]], settings);
      await db.transaction(async () => {
        for (let i = 0; i < count; i++) await one.get(Note).enqueue(i);
      });
      // A second node, with connections of its own.
      if (name === 'postgres') {
        await until(() => runs === count);
        const config = {
          db: { default: { url: server.url } },
          jobs: { [queue]: { store: 'db.default', ...settings } },
        };
        await start(config, [[Note, () => runs++]], { queue });
      }
      await until(async () => ends >= count && (await bullOf(one).getCompletedCount()) === count);
      expect(runs).toBe(count);
    });

    it('refuses a job that outlives its transaction', async () => {
      const Slow = defineJob('slow', { schema: z.any().refine(() => sleep(30, true)) });
      const one = await app([
        [Slow, () => {}],
        [Note, () => {}],
      ]);
      let late;
      await db
        .transaction(() => {
          late = Promise.allSettled([
            one.get(Slow).enqueue(1),
            sleep(30).then(() => one.get(Note).enqueue(2)),
          ]);
          throw new Error('Undone');
        })
        .catch(() => {});
      const ended = { reason: { code: 'SQL_TRANSACTION_ENDED' } };
      expect([await late, await runJobs(one)]).toMatchObject([[ended, ended], []]);
    });

    it.runIf(name === 'postgres')(
      'conflicts with another transaction only over an id',
      async () => {
        const one = await noting();
        const beside = (other, own) =>
          db.transaction(
            async () => (await db.query(raw('select 1')), await detached(other), own()),
            { isolation: 'serializable' },
          );
        // Left to itself, BullMQ deletes old events at each 256th.
        const trimming = async (round) => {
          await db.query(raw(`select setval('bullmq.event_seq', ${round * 256 - 1})`));
          await one.enqueue(round);
        };
        await one.enqueue(0);
        await beside(
          () => trimming(100),
          () => trimming(101),
        );
        const same = () => one.enqueue(1, { id: 'same' });
        await expect(beside(same, same)).rejects.toMatchObject({
          code: 'SQL_SERIALIZATION_FAILURE',
        });
      },
    );

    it.skipIf(isRedis)("clears BullMQ's events on a node that works", async () => {
      await (await noting()).enqueue(1, { delay: '1h' });
      const events = () => db.query(raw(`select id from bullmq.event where queue = '${queue}'`));
      expect(await events()).not.toEqual([]);
      await noting({ work: true });
      await expect.poll(events, { timeout: 10_000 }).toEqual([]);
    });

    it('honours priorities, delays and ids', async () => {
      const one = await noting();
      await one.enqueue('late', { delay: '1h' });
      await one.enqueue('low', { priority: 9 });
      for (const data of ['first', 'duplicate']) await one.enqueue(data, { id: 'a', priority: 1 });
      await runJobs(one, { ahead: '59m' });
      expect(one.seen).toEqual(['first', 'low']);
      await runJobs(one, { ahead: '1h' });
      expect(one.seen.at(-1)).toBe('late');
    });

    it('tries again with a backoff, but not after a permanent error, and can be told to', async () => {
      const attempts = [];
      const one = await app([
        [
          Note,
          (data, { attempt }) => {
            attempts.push(`${data} ${attempt}`);
            throw new (data === 'never' ? PermanentError : Error)('at x://u:tulip77@h\0');
          },
        ],
      ]);
      for (const id of ['flaky', 'never']) await one.get(Note).enqueue(id, { id });
      await expect(runJobs(one)).rejects.toThrow('at x://');
      for (const ahead of ['50s', '80s', '100s', '160s', '1h'])
        attempts.push((await runJobs(one, { ahead, mayFail: true }), ahead));
      expect(attempts).toEqual([
        'flaky 1',
        'never 1',
        '50s',
        'flaky 2',
        '80s',
        '100s',
        'flaky 3',
        '160s',
        '1h',
      ]);
      expect(one.lines.at(-1)).toEqual({ job: 'note', jobId: 'flaky', message: 'note has failed' });

      expect(await command(one, 'list')).toMatch(
        /failed: 2\n {2}note flaky .* after 3 of 3 attempts: at x:\/\/u:\*\*\*@h/,
      );
      expect(await command(one, 'show', 'note', 'never')).toMatch(/^failed: [^]*'never'/);
      await command(one, 'remove', 'note', 'never');
      expect(await command(one, 'retry', 'note')).toBe('1 back in the queue.');
      await runJobs(one, { mayFail: true });
      await expect(command(one, 'run', 'note', '"now"')).rejects.toThrow();
      expect(attempts.slice(-2)).toEqual(['flaky 1', 'now 1']);
    });

    it('gives each run a scope, and a signal at its timeout', async () => {
      const Slow = defineJob('slow', { timeout: 20, attempts: 2, backoff: 0 });
      let closed = 0;
      const handler = () => ({
        run: (_, { signal }) => once(signal, 'abort'),
        [Symbol.dispose]: () => closed++,
      });
      const one = await app([[Slow]], {}, [
        {
          name: 'slow',
          configure: (binder) => binder.bind(handlerOf(Slow)).toFactory([], handler).scoped(),
        },
      ]);
      await one.get(Slow).enqueue();
      const outcomes = await runJobs(one, { mayFail: true });
      expect([outcomes.map(({ error }) => error.code), closed]).toEqual([
        ['JOB_TIMEOUT', 'JOB_TIMEOUT'],
        2,
      ]);
    });

    it('keeps a job that a release does not know, or cannot validate, for one that does', async () => {
      const Other = defineJob('other');
      const ran = [];
      const newer = await app([
        [Note, (data) => ran.push(data)],
        [Other, () => ran.push('other')],
      ]);
      const older = await app([
        [defineJob('note', { schema: z.number() }), () => ran.push('wrong')],
      ]);
      await newer.get(Note).enqueue('text');
      await newer.get(Other).enqueue();
      for (let i = 0; i < 4; i++)
        expect(await runJobs(older, { ahead: '1h', mayFail: true })).toHaveLength(2);
      await runJobs(newer, { ahead: '1h' });
      expect(ran.sort()).toEqual(['other', 'text']);
    });

    it('works within its concurrency and rate limit, and keeps only so many', async () => {
      let [running, most] = [0, 0];
      const times = [];
      const run = async () => {
        times.push(Date.now());
        most = Math.max(most, ++running);
        // On PGlite this needs the one connection, which a waiting job must not hold.
        await sleep(150).then(() => db.query(raw('select 1')));
        running--;
      };
      const one = await app([[Note, run]], {
        work: true,
        concurrency: 2,
        rateLimit: { max: 4, per: 1500 },
        keep: { completed: { count: 3 } },
      });
      const began = Date.now();
      await db.transaction(async () => {
        for (let i = 0; i < 6; i++) await one.get(Note).enqueue(i);
      });
      await until(() => times.length === 6 && !running);
      expect([most, times[4] - began >= 1500]).toEqual([2, true]);
      const listed = () => expect.poll(() => command(one, 'list'), { timeout: 10_000 });
      await listed().toMatch(/active: 0/);
      // On PostgreSQL, two jobs that end together do not see each other. The next trims for both.
      await one.get(Note).enqueue(6);
      await until(() => times.length === 7);
      await listed().toMatch(/active: 0[^]*completed: 3/);
    });

    it('fires a schedule once however many nodes run, and drops it with its definition', async () => {
      const Tick = defineJob('tick', { schedule: '* * * * * *' });
      const Daily = defineJob('daily', { schedule: '0 8 * * *', timeZone: 'Asia/Kolkata' });
      const ids = [];
      const pairs = [
        [Tick, (_, { id }) => ids.push(id)],
        [Daily, () => {}],
      ];
      const nodes = await Promise.all([1, 2, 3].map(() => app(pairs, { work: true })));
      await until(() => ids.length >= 3);
      expect(await command(nodes[0], 'list')).toMatch(/schedule: daily .*T02:30:00/);
      await Promise.all(nodes.map((node) => node.stop()));
      expect(new Set(ids).size).toBe(ids.length);
      expect(await command(await noting({ work: true }), 'list')).not.toMatch(/schedule|daily/);
    });

    it('skips a run while the last is going on any node, unless runs may overlap', async () => {
      const begun = { alone: 0, beside: 0 };
      const pairs = Object.keys(begun).map((job) => [
        defineJob(job, { schedule: '* * * * * *', overlap: job === 'beside' }),
        (_, { signal }) => (begun[job]++, once(signal, 'abort')),
      ]);
      const settings = { work: true, concurrency: 20, drainTimeout: 0 };
      const nodes = [await app(pairs, settings), await app(pairs, settings)];
      await until(() => begun.beside >= 3);
      const logged = () => nodes.flatMap(({ lines }) => lines.map(({ message }) => message));
      await until(() => logged().some((line) => line.includes('alone is skipped')));
      expect(begun.alone).toBe(1);
    });

    it('lets the newest release that has a live node decide the schedules', async () => {
      const release = (options) => app([[defineJob('purge', options), () => {}]], { work: true });
      const old = await release({ schedule: YEARLY });
      const patterns = async () =>
        (await bullOf(old).getJobSchedulers()).map(({ pattern }) => pattern);
      for (const [options, expected] of [
        [{}, []],
        [{ schedule: '0 0 2 1 *' }, ['0 0 2 1 *']],
      ]) {
        const fresh = await release(options);
        await release({ schedule: YEARLY });
        expect(await patterns()).toEqual(expected);
        // A rollback.
        await fresh.stop();
        await release({ schedule: YEARLY });
        expect(await patterns()).toEqual([YEARLY]);
      }
      // A node that has died has no say for long.
      await release({});
      skipTo(Date.now() + 60_000);
      await release({ schedule: YEARLY });
      expect(await patterns()).toEqual([YEARLY]);
    });

    it.runIf(name === 'postgres')('keeps its say in the schedules with a full pool', async () => {
      const config = {
        db: { default: { url: server.url } },
        jobs: { [queue]: { store: 'db.default', work: true } },
      };
      const old = () =>
        start(config, [[defineJob('purge', { schedule: YEARLY }), () => {}]], { queue });
      await (await old()).stop();
      vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
      onTestFinished(() => void vi.useRealTimers());
      await app([], { work: true });
      const ending = new AbortController();
      onTestFinished(() => ending.abort());
      for (let i = 0; i < 10; i++) void db.transaction(() => once(ending.signal, 'abort'));
      for (let i = 0; i < 4; i++) await sleep(200).then(() => vi.advanceTimersByTime(15_000));
      expect(await bullOf(await old()).getJobSchedulers()).toEqual([]);
    });

    it.runIf(name === 'postgres')(
      'undoes nothing after it has waited for a full pool',
      async () => {
        const config = {
          db: { default: { url: server.url } },
          jobs: { [queue]: { store: 'db.default', work: true } },
        };
        const yearly = (job) => [[defineJob(job, { schedule: YEARLY }), () => {}]];
        vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
        onTestFinished(() => void vi.useRealTimers());
        await app(yearly('old'), { work: true });
        const ending = new AbortController();
        onTestFinished(() => ending.abort());
        for (let i = 0; i < 10; i++) void db.transaction(() => once(ending.signal, 'abort'));
        await sleep(200).then(() => vi.advanceTimersByTime(15_000));
        await sleep(200);
        const fresh = await start(config, yearly('new'), { queue });
        ending.abort();
        await sleep(500);
        expect((await bullOf(fresh).getJobSchedulers()).map(({ key }) => key)).toEqual(['new']);
      },
    );

    it('makes up the run that was due when an option changes, once across a clock change', async () => {
      let runs = 0;
      const release = (attempts) => {
        const options = { schedule: '55 2 * * *', timeZone: 'Europe/Oslo', attempts };
        return app([[defineJob('invoices', options), () => runs++]], { work: true });
      };
      skipTo('2027-10-31T00:50Z');
      await (await release(3)).stop();
      skipTo('2027-10-31T01:01Z');
      const one = await release(5);
      await until(async () => runs && !(await bullOf(one).getActiveCount()));
      expect([runs, await bullOf(one).getJobSchedulers()]).toMatchObject([
        1,
        [{ next: Date.parse('2027-11-01T01:55Z'), template: { opts: { attempts: 5 } } }],
      ]);
    });

    it('starts when the next run of a new schedule is there already', async () => {
      let runs = 0;
      const pairs = [[defineJob('yearly', { schedule: '0 0 1 1 *' }), () => runs++]];
      const first = await app(pairs, { work: true });
      const [id] = /repeat:\S+/.exec(await command(first, 'list'));
      await expect(command(first, 'remove', 'yearly', id)).rejects.toThrow(
        'belongs to a schedule,',
      );
      await expect(command(first, 'retry', 'yaerly')).rejects.toThrow('has no failed yaerly');
      await command(first, 'retry', 'yearly', id);
      await until(() => runs);
      await first.stop();
      await (await noting({ work: true })).stop();
      expect(await command(await app(pairs, { work: true }), 'list')).toMatch('completed: 1');
    });

    it.skipIf(isRedis)('revives a schedule that has lost its next run', async () => {
      const pairs = [[defineJob('yearly', { schedule: '0 0 1 1 *' }), () => {}]];
      await (await app(pairs, { work: true })).stop();
      await db.execute(raw(`delete from bullmq.job where queue = '${queue}'`));
      expect(await command(await app(pairs, { work: true }), 'list')).toMatch('delayed: 1');
    });

    it('at a stop, waits for running jobs until the deadline and hands back the rest', async () => {
      const begun = [];
      const run = (data, { signal }) => (
        begun.push(data),
        data === 'quick' ? sleep(100) : once(signal, 'abort')
      );
      const one = await app([[Note, run]], { work: true, concurrency: 2, drainTimeout: '1s' });
      for (const data of ['slow', 'quick']) await one.get(Note).enqueue(data);
      await until(() => begun.length === 2);
      await one.stop();
      const attempts = [];
      await runJobs(await app([[Note, (data, { attempt }) => attempts.push([data, attempt])]]));
      expect(attempts).toEqual([['slow', 1]]);
    });

    it.skipIf(isRedis)('begins no job that it comes upon as it stops', async () => {
      const [producer, one] = [await noting(), await noting({ work: true })];
      await producer.enqueue('late', { delay: '1h' });
      await sleep(300);
      // With no notification, as behind a pooler.
      await db.execute(raw(`update bullmq.job set state = 'waiting' where queue = '${queue}'`));
      await one.stop();
      await runJobs(producer);
      expect([one.seen, producer.seen]).toEqual([[], ['late']]);
    });

    it.runIf(name === 'postgres')(
      'leaves no timer after a stop with its store silent',
      async () => {
        let isRunning = false;
        const run = (_, { signal }) => ((isRunning = true), once(signal, 'abort'));
        const one = await app([[Note, run]], { work: true, drainTimeout: 0, lockTimeout: 1204 });
        await one.get(Note).enqueue(1);
        await until(() => isRunning);
        const timers = vi.spyOn(globalThis, 'setTimeout');
        onTestFinished(() => (timers.mockRestore(), server.thaw()));
        // BullMQ looks at its locks four times in each timeout.
        const renewals = () => timers.mock.calls.filter(([, ms]) => ms === 301).length;
        await until(renewals);
        server.freeze();
        await one.stop();
        timers.mockClear();
        server.thaw();
        await sleep(700);
        expect(renewals()).toBe(0);
      },
    );

    it.skipIf(isRedis)('spends no attempt when it fails to put off a job', async () => {
      await (await noting()).enqueue(1, { id: 'a' });
      const older = await app([]);
      const { pool } = host.get(named(offers.postgres, 'db.default'));
      const query = pool.query.bind(pool);
      const spy = vi
        .spyOn(pool, 'query')
        .mockImplementation((text, values) =>
          /move_to_delayed/.test(text) && values.includes(true)
            ? Promise.reject(new Error('Down'))
            : query(text, values),
        );
      await runJobs(older, { mayFail: true }).finally(() => spy.mockRestore());
      expect(await command(older, 'show', 'note', 'a')).toMatch(/^active: note a +\S+\n/);
    });

    it('shows its jobs on the dashboard, to those whom the guard lets in', async () => {
      const one = await app([[Note, () => {}]], {}, [
        http,
        jobsDashboard({ guard: ({ headers }) => headers['x-ops'] === 'yes' }),
      ]);
      await one.get(Note).enqueue('seen');
      const get = (url, headers) => one.get(HttpServer).fastify.inject({ url, headers });
      const api = `/jobs/api/queues?activeQueue=${queue}&status=waiting`;
      for (const url of ['/jobs', api]) expect((await get(url)).statusCode).toBe(403);
      expect((await get(api, { 'x-ops': 'yes' })).json().queues).toMatchObject([
        { counts: { waiting: 1 }, jobs: [{ name: 'note' }] },
      ]);
    });
  });
}
