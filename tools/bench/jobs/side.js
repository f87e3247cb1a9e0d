// One side of the comparison. Each has its own processes, since the async hooks that a Tenon worker
// turns on would slow bare BullMQ too. It answers each message with a rate, in jobs a second.
import assert from 'node:assert';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createPostgresBackend, Queue, Worker } from 'bullmq';
import { throughput } from '../harness.js';
import { AT_ONCE, Remind, startApp } from './app.js';

const [name, url] = process.argv.slice(2);
const backend = url.startsWith('redis') ? undefined : createPostgresBackend;
const connection = backend ? url : { url };

const SIDES = {
  Tenon: {
    producer: async () => (await startApp(url)).get(Remind).enqueue,
    worker: (run) => startApp(url, run).then((app) => () => app.stop()),
  },
  BullMQ: {
    producer() {
      // On PostgreSQL, neither trims its events as it adds a job.
      const streams = backend && { events: { maxLen: 0 } };
      const queue = new Queue('bare', { connection, streams }, backend);
      // What Tenon sends by default: three attempts with a backoff, and an id that is known at once.
      return (data) =>
        queue.add('remind', data, {
          attempts: 3,
          backoff: { type: 'exponential', delay: 5000 },
          jobId: `remind~${randomUUID()}`,
        });
    },
    async worker(run) {
      // Both keep as many finished jobs.
      const options = {
        connection,
        concurrency: AT_ONCE,
        removeOnComplete: { count: 1000, age: 86_400 },
        removeOnFail: { count: 10_000, age: 30 * 86_400 },
      };
      const worker = new Worker('bare', async ({ data }) => run(data), options, backend);
      await once(worker, 'ready');
      return () => worker.close();
    },
  },
};

let enqueue;
async function add({ count }) {
  enqueue ??= await SIDES[name].producer();
  return throughput((loanId) => enqueue({ loanId, note: 'Please bring it back.' }), count, AT_ONCE);
}

/** The time is from the first run to the last. */
async function work({ count, workers = 1, waitMs }) {
  const [times, ids] = [[], new Set()];
  const note = ({ loanId }) => void (times.push(performance.now()), ids.add(loanId));
  const run = waitMs ? (data) => sleep(waitMs, data).then(note) : note;
  const stops = await Promise.all(Array.from({ length: workers }, () => SIDES[name].worker(run)));
  while (times.length < count) await sleep(20);
  await Promise.all(stops.map((stop) => stop()));
  assert.deepEqual([times.length, ids.size], [count, count], 'Each job must run once.');
  return ((count - 1) / (times.at(-1) - times[0])) * 1000;
}

process.on('disconnect', () => process.exit());
process.on('message', async (task) => process.send(await { add, work }[task.verb](task)));
process.send('ready');
