// Starts app.js as a process, and drives it from outside.
import assert from 'node:assert';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { folderWith, runNode, until } from '@tenon-tools/test-servers';

const BATCH = 50;
const REQUEST_EVERY_MS = 20;

export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];

export async function startApp(url) {
  const node = runNode([join(import.meta.dirname, 'app.js'), url], { cwd: folderWith({}) });
  await until(
    () => node.child.exitCode !== null || /Serving/.test(node.output),
    'the app',
    120_000,
  );
  const [, base] = await node.waitFor(/Serving (\S+)/);

  async function call(method, path) {
    const response = await fetch(base + path, { method });
    assert.equal(response.status, 200, `${method} ${path}\n${node.output}`);
    return response.json();
  }

  const progress = () => call('GET', '/progress');
  const letGo = () => call('POST', '/work');
  return {
    node,
    progress,
    letGo,

    /** Enqueues jobs, which wait for `letGo` or `work`. */
    async backlog(count) {
      for (let left = count; left > 0; left -= BATCH)
        await call('POST', `/backlog/${Math.min(left, BATCH)}`);
    },

    /** Works off that many jobs. Gives their rate, and the CPU time of a job in each of `parts`. */
    async work(count, parts = 1) {
      const marks = [await progress()];
      const began = performance.now();
      await letGo();
      while (marks.length <= parts) {
        await sleep(50);
        const now = await progress();
        if (now.ran - marks[0].ran >= (count * marks.length) / parts) marks.push(now);
      }
      const rate = (count / (performance.now() - began)) * 1000;
      const costs = marks
        .slice(1)
        .map(({ ran, cpuMs }, i) => (cpuMs - marks[i].cpuMs) / (ran - marks[i].ran));
      return { rate, costs };
    },

    /**
     * Sends requests that query the database for as long as `work` lasts, and adds their latencies
     * to its result. They go at a fixed pace, so a stall counts for every request that it delays.
     */
    async beside(work) {
      const requests = [];
      const timer = setInterval(() => {
        const began = performance.now();
        const request = call('GET', '/query').then(() => performance.now() - began);
        request.catch(() => {});
        requests.push(request);
      }, REQUEST_EVERY_MS);
      const result = await work().finally(() => clearInterval(timer));
      return { ...result, latencies: await Promise.all(requests) };
    },
  };
}
