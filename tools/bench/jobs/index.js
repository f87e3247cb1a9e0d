import assert from 'node:assert';
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPostgres } from '@tenon-tools/test-servers/postgres';
import { startRedis } from '@tenon-tools/test-servers/redis';
import { createPostgresBackend, Queue, Worker } from 'bullmq';
import { interleave, median, pin, roundsOf, table, throughput, verdict } from '../harness.js';
import { AT_ONCE, Remind, startApp } from './app.js';

const dataOf = (loanId) => ({ loanId, note: 'Please bring it back.' });

/** What Tenon sends by default: three attempts with a backoff, and an id that is known at once. */
const optionsOf = () => ({
  attempts: 3,
  backoff: { type: 'exponential', delay: 5000 },
  jobId: `remind~${randomUUID()}`,
});

/** Jobs a second, from the first run to the last. `start` gives the function that stops its workers. */
async function workRate(start, count) {
  const [times, ids] = [[], new Set()];
  const stop = await start(({ loanId }) => void (times.push(performance.now()), ids.add(loanId)));
  while (times.length < count) await sleep(20);
  await stop();
  assert.deepEqual([times.length, ids.size], [count, count], 'Each job must run once.');
  return ((count - 1) / (times.at(-1) - times[0])) * 1000;
}

async function onStore(name, server, backend, count) {
  const { url } = server;
  const producer = await startApp(url);
  const remind = producer.get(Remind);
  const connection = backend ? url : { url };
  // On PostgreSQL, neither trims its events as it adds a job.
  const streams = backend && { events: { maxLen: 0 } };
  const queue = new Queue('bare', { connection, streams }, backend);
  // Both keep as many finished jobs.
  const options = {
    connection,
    concurrency: AT_ONCE,
    removeOnComplete: { count: 1000, age: 86_400 },
    removeOnFail: { count: 10_000, age: 30 * 86_400 },
  };
  const sides = {
    Tenon: {
      add: (i) => remind.enqueue(dataOf(i)),
      work: (run) => startApp(url, run).then((app) => () => app.stop()),
    },
    BullMQ: {
      add: (i) => queue.add('remind', dataOf(i), optionsOf()),
      async work(run) {
        const worker = new Worker('bare', async ({ data }) => run(data), options, backend);
        await once(worker, 'ready');
        return () => worker.close();
      },
    },
  };
  const added = { Tenon: [], BullMQ: [] };
  const sample = (side) => async () => {
    added[side].push(await throughput(sides[side].add, count, AT_ONCE));
    return workRate(sides[side].work, count);
  };
  const working = await interleave({ Tenon: sample('Tenon'), BullMQ: sample('BullMQ') }, 13);
  const adding = { Tenon: median(added.Tenon.slice(1)), BullMQ: median(added.BullMQ.slice(1)) };
  for (const [what, rates] of Object.entries({ Enqueueing: adding, Working: working })) {
    table(`${what} on ${name}, ${AT_ONCE} at a time`, 'jobs/s', rates);
    verdict('Tenon over bare BullMQ', rates.Tenon / rates.BullMQ, 0.9);
  }

  const waiting = {};
  for (const size of [1, 4]) {
    await throughput(sides.Tenon.add, 300, AT_ONCE);
    waiting[size] = await workRate(async (run) => {
      const worker = () => sides.Tenon.work((data) => sleep(50, data).then(run));
      const stops = await Promise.all(Array.from({ length: size }, worker));
      return () => Promise.all(stops.map((stop) => stop()));
    }, 300);
  }
  table(`Jobs that wait 50 ms on ${name}, by the number of workers`, 'jobs/s', waiting);
  verdict('four workers over one', waiting[4] / waiting[1], 1);
  await Promise.all([queue.close(), producer.stop()]);
  await server.stop();
}

/** PGlite runs on its app's thread, so each app has a process, and they take short turns. */
async function idleWorker() {
  const TURN_MS = 100;
  const file = join(import.meta.dirname, 'queries.js');
  const apps = [fork(file, ['--work']), fork(file)];
  const answer = (app) => once(app, 'message').then(([message]) => message);
  const ask = (app, ms) => (app.send(ms), answer(app));
  await Promise.all(apps.map((app) => answer(app).then(() => ask(app, 3000))));
  apps.forEach(pin);
  // These are sums, since a median would leave out the few turns in which the worker looks for jobs.
  const counts = [0, 0];
  const turns = roundsOf(10) * 10;
  for (let turn = 0; turn < turns; turn++)
    for (const i of turn % 2 ? [0, 1] : [1, 0]) counts[i] += await ask(apps[i], TURN_MS);
  for (const app of apps) app.disconnect();
  const [busy, alone] = counts.map((count) => (count / turns / TURN_MS) * 1000);
  table("The app's own queries on PGlite", 'queries/s', {
    'With an idle worker': busy,
    Without: alone,
  });
  verdict('with a worker over without', busy / alone, 0.95);
}

await onStore('PostgreSQL', await startPostgres({ own: true }), createPostgresBackend, 500);
await onStore('Redis', await startRedis({ own: true }), undefined, 2000);
await idleWorker();
