import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@tenon-tools/test-servers';
import { expect, it, onTestFinished } from 'vitest';
import { percentile, startApp } from '../bench/embedded/client.js';

const JOBS = 20_000;
const LAST_JOBS = 2000;
/** The default `drainTimeout` of jobs. */
const DEADLINE_MS = 20_000;

/** A checkpoint may delete a file between the listing and its turn. */
const megabytesIn = (dir) =>
  readdirSync(dir, { recursive: true })
    .map((name) => statSync(join(dir, name), { throwIfNoEntry: false })?.size ?? 0)
    .reduce((sum, size) => sum + size / 2 ** 20, 0);

it('on PGlite, jobs keep their cost and the folder its size, and SIGTERM is heard', async () => {
  const dir = folderWith({});
  const app = await startApp(`pglite:${dir}`);
  onTestFinished(() => void app.node.child.kill('SIGKILL'));

  const rounds = [];
  for (const round of [1, 2]) {
    const { costs, latencies } = await app.beside(async () => {
      await app.backlog(JOBS);
      return app.work(JOBS, 5);
    });
    const log = megabytesIn(join(dir, 'pg_wal'));
    const data = megabytesIn(dir) - log;
    rounds.push({ costs, log, data });
    console.log(
      `Round ${round}: ${costs.map((cost) => cost.toFixed(1)).join(', ')} ms of CPU a job; ` +
        `${Math.round(data)} MB of data and ${Math.round(log)} of log; ` +
        `${latencies.length} requests, 99% within ${Math.round(percentile(latencies, 0.99))} ms`,
    );
  }
  const costs = rounds.flatMap(({ costs }) => costs);
  expect.soft(Math.max(...costs)).toBeLessThan(Math.min(...costs) * 2.5);
  expect.soft(rounds[1].data).toBeLessThan(rounds[0].data * 1.25);
  // The log comes and goes in files of 16 MB.
  for (const { log } of rounds) expect.soft(log).toBeLessThan(50);

  await app.backlog(LAST_JOBS);
  await app.letGo();
  expect((await app.progress()).ran).toBeLessThan(2 * JOBS + LAST_JOBS / 2);
  const began = performance.now();
  app.node.child.kill('SIGTERM');
  expect(await app.node.exit, app.node.output).toBe(0);
  const took = performance.now() - began;
  console.log(`SIGTERM ended it in ${Math.round(took)} ms`);
  expect(took).toBeLessThan(DEADLINE_MS);
}, 1_200_000);
