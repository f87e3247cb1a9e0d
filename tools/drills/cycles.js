// Starts, uses and stops the library again and again in one process, then prints what is left.
import { createHook } from 'node:async_hooks';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from '@tenon/app';
import { HttpServer } from '@tenon/http';

// Node's own list of active resources leaves out timers that are unref'd.
const timers = new Set();
createHook({
  init: (id, type) => type === 'Timeout' && timers.add(id),
  destroy: (id) => timers.delete(id),
}).enable();

async function cycle() {
  const app = await createApp({ config: { http: { port: 0 }, log: { level: 'warn' } } });
  await app.start();
  for (const path of ['/health/ready', '/api/books']) {
    // Not `fetch`, which keeps a pool for every port that it has seen.
    const [response] = await once(
      get(app.get(HttpServer).url + path, { agent: false }),
      'response',
    );
    const body = await text(response);
    if (response.statusCode !== 200) throw new Error(`${path} gave ${body}`);
  }
  await app.stop();
}

async function leftAfter(cycles) {
  for (let i = 0; i < cycles; i++) await cycle();
  await sleep(2000);
  globalThis.gc();
  const listeners = [process, process.stdout, process.stderr].flatMap((emitter) =>
    emitter.eventNames().flatMap((name) => emitter.listeners(name)),
  );
  const { heapUsed } = process.memoryUsage();
  return {
    descriptors: readdirSync('/dev/fd').length,
    timers: timers.size,
    listeners: listeners.length,
    heapUsed,
  };
}

console.log(
  JSON.stringify({ before: await leftAfter(20), after: await leftAfter(Number(process.argv[2])) }),
);
