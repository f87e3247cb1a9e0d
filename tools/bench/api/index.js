import assert from 'node:assert';
import { createRequire } from 'node:module';
import { runNode } from '@tenon-tools/test-servers';
import { openFetch } from '@tenon/fetch';
import { interleave, table, throughput, verdict } from '../harness.js';
import { requestRate } from '../load.js';

const PEER = 'Fastify with its zod provider';
const servers = {};
for (const name of ['Tenon', PEER]) {
  const run = runNode(['server.js', name], { cwd: import.meta.dirname });
  const [url] = await run.waitFor(/http:\S+(?=\n)/);
  servers[name] = { run, url };
}

const order = {
  note: 'By the door',
  lines: [1, 2, 3].map((count) => ({ sku: `a-${count}`, count })),
};
const request = {
  method: 'PUT',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(order),
};
const load = (url) => async () => {
  assert.deepEqual(await (await fetch(url, request)).json(), { id: 7, ...order });
  return requestRate({ url, ...request });
};
const rates = await interleave(
  Object.fromEntries(
    Object.entries(servers).map(([name, { url }]) => [name, load(`${url}/orders/7`)]),
  ),
  21,
);
table('A route with schemas for its parameters, body and response', 'requests/s', rates);
verdict(`Tenon over ${PEER}`, rates.Tenon / rates[PEER], 0.9);

const { url } = servers[PEER];
const client = await openFetch({ baseUrl: url });
// The copy of undici that the client uses, with the same pool and no timers of its own.
const { Agent, fetch: undiciFetch } = createRequire(import.meta.resolve('@tenon/fetch'))('undici');
const dispatcher = new Agent({ connections: 100, headersTimeout: 0, bodyTimeout: 0 });
for (const atOnce of [1, 20]) {
  const sample = (call) => () =>
    throughput(
      async () => assert.equal((await (await call()).json()).hello, 'world'),
      1000,
      atOnce,
    );
  const calls = await interleave(
    {
      Tenon: sample(() => client.fetch('/small')),
      "undici's fetch": sample(() => undiciFetch(`${url}/small`, { dispatcher })),
      'The same, with a deadline': sample(() =>
        undiciFetch(`${url}/small`, { dispatcher, signal: AbortSignal.timeout(30_000) }),
      ),
      'The global fetch': sample(() => fetch(`${url}/small`)),
    },
    21,
  );
  table(`A small JSON call, ${atOnce} at a time`, 'calls/s', calls);
  verdict("Tenon over undici's fetch", calls.Tenon / calls["undici's fetch"], 0.9);
}
await Promise.all([client.close(), dispatcher.close()]);
for (const { run } of Object.values(servers)) run.child.kill('SIGKILL');
