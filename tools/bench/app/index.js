import assert from 'node:assert';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, runNode } from '@tenon-tools/test-servers';
import { interleave, table, verdict } from '../harness.js';
import { requestRate } from '../load.js';
import { resources } from './shop.js';

const PROGRAMS = {
  Fastify: ['fastify.js'],
  'Fastify with AsyncLocalStorage': ['fastify.js', '--with-context'],
  Tenon: ['tenon/main.js'],
  NestJS: ['nestjs.js'],
};

/** Launches a program, and resolves at its first answer. */
async function launch(program) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/things-0/7`;
  const began = performance.now();
  const run = runNode(program, {
    cwd: import.meta.dirname,
    env: { PORT: String(port), NODE_ENV: 'production' },
  });
  for (; run.child.exitCode === null && performance.now() - began < 30_000; await sleep(3)) {
    const response = await new Promise((resolve) =>
      get(url, { agent: false }, resolve).on('error', () => resolve()),
    );
    if (!response) continue;
    const ms = performance.now() - began;
    assert.equal(await text(response), '{"id":"7","path":"/things-0","language":"en"}');
    assert.equal(response.headers['x-request-id'].length, 36);
    return { url, ms, stop: () => (run.child.kill('SIGKILL'), run.exit) };
  }
  throw new Error(`${program} did not start:\n${run.output}`);
}

const forEach = (sample) =>
  Object.fromEntries(Object.keys(PROGRAMS).map((name) => [name, () => sample(name)]));

const servers = {};
for (const [name, program] of Object.entries(PROGRAMS)) servers[name] = await launch(program);
const requests = resources.map(({ path }) => ({ path: `${path}/7` }));
const rates = await interleave(
  forEach((name) => requestRate({ url: servers[name].url, requests })),
  25,
);
for (const server of Object.values(servers)) await server.stop();
table('50 JSON routes over 200 bindings, 50 connections', 'requests/s', rates);
const control = rates['Fastify with AsyncLocalStorage'];
verdict('Tenon over Fastify with AsyncLocalStorage', rates.Tenon / control, 0.9);
verdict('Tenon over NestJS', rates.Tenon / rates.NestJS, 2);

const times = await interleave(
  forEach(async (name) => {
    const { ms, stop } = await launch(PROGRAMS[name]);
    await stop();
    return ms;
  }),
  15,
);
table('From launch to the first response', 'ms', times);
verdict("Tenon's time over NestJS's", times.Tenon / times.NestJS, 0.5, { atMost: true });
