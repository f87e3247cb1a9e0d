import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { startPostgres } from '@tenon-tools/test-servers/postgres';
import { startRedis } from '@tenon-tools/test-servers/redis';
import { interleave, median, pin, roundsOf, table, verdict } from '../harness.js';
import { AT_ONCE, startApp } from './app.js';

const answer = (child) => once(child, 'message').then(([message]) => message);
const ask = (child, message) => (child.send(message), answer(child));

async function started(file, ...args) {
  const child = fork(join(import.meta.dirname, file), args);
  child.on('exit', (code) => code && process.exit(code));
  await answer(child);
  return child;
}

async function onStore(name, server, count) {
  // It makes the tables.
  await (await startApp(server.url)).stop();
  const sides = {};
  for (const side of ['Tenon', 'BullMQ']) {
    const start = () => started('side.js', side, server.url);
    sides[side] = { producer: await start(), worker: await start() };
  }
  const children = Object.values(sides).flatMap(Object.values);
  children.forEach(pin);

  const added = { Tenon: [], BullMQ: [] };
  const sample = (side) => async () => {
    added[side].push(await ask(sides[side].producer, { verb: 'add', count }));
    return ask(sides[side].worker, { verb: 'work', count });
  };
  const working = await interleave({ Tenon: sample('Tenon'), BullMQ: sample('BullMQ') }, 13);
  const adding = { Tenon: median(added.Tenon.slice(1)), BullMQ: median(added.BullMQ.slice(1)) };
  for (const [what, rates] of Object.entries({ Enqueueing: adding, Working: working })) {
    table(`${what} on ${name}, ${AT_ONCE} at a time`, 'jobs/s', rates);
    verdict('Tenon over bare BullMQ', rates.Tenon / rates.BullMQ, 0.9);
  }

  const waiting = {};
  for (const workers of [1, 4]) {
    const task = { count: 300, workers, waitMs: 50 };
    await ask(sides.Tenon.producer, { ...task, verb: 'add' });
    waiting[workers] = await ask(sides.Tenon.worker, { ...task, verb: 'work' });
  }
  table(`Jobs that wait 50 ms on ${name}, by the number of workers`, 'jobs/s', waiting);
  verdict('four workers over one', waiting[4] / waiting[1], 1);
  await Promise.all(children.map((child) => (child.disconnect(), once(child, 'exit'))));
  await server.stop();
}

/** PGlite runs on its app's thread, so each app has a process, and they take short turns. */
async function idleWorker() {
  const TURN_MS = 100;
  const apps = await Promise.all([started('queries.js', '--work'), started('queries.js')]);
  await Promise.all(apps.map((app) => ask(app, 3000)));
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

await onStore('PostgreSQL', await startPostgres({ own: true }), 500);
await onStore('Redis', await startRedis({ own: true }), 2000);
await idleWorker();
