import { Readable } from 'node:stream';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { runNode } from '@tenon-tools/test-servers';
import { describe, expect, it } from 'vitest';
import { client, codeOf, redirect, server } from './support.js';

const steady = (value) => JSON.parse(JSON.stringify(value).replace(/formdata-undici-\d+/g, ''));

/** Makes one call with each `fetch`, and compares all that the server and the caller can see. */
async function expectSame(answer, argumentsOf = (url) => [url]) {
  const { url, seen } = await server((response, _, request) => {
    response.sendDate = false;
    if (request.url === '/next') response.end('next');
    else answer(response);
  });
  const outcomes = [];
  for (const send of [await client({ retries: 0 }), fetch]) {
    const got = await send(...argumentsOf(url))
      .then((response) => Promise.all([response.clone(), response].map(factsOf)))
      .catch(() => 'failed');
    outcomes.push(steady({ got, seen: seen.splice(0) }));
  }
  expect(outcomes[0]).toEqual(outcomes[1]);
  expect(outcomes[0].seen).not.toEqual([]);
}

async function factsOf(response) {
  const { status, statusText, ok, url, redirected, type, headers, body } = response;
  const blob = await response.blob();
  const kinds = [
    response instanceof Response,
    headers instanceof Headers,
    body === null,
    blob.type,
  ];
  return [status, statusText, ok, url, redirected, type, [...headers], kinds, await blob.text()];
}

const BODIES = {
  text: () => 'é',
  'empty text': () => '',
  'a query': () => new URLSearchParams({ a: 'é' }),
  'part of a buffer': () => Buffer.from('abcd').subarray(1, 3),
  'a blob': () => new Blob(['é'], { type: 'a/b' }),
  'a stream': () => new Blob(['é']).stream(),
  "Node's stream": () => Readable.from([Buffer.from('é')]),
  'a form': () => {
    const form = new FormData();
    form.set('a', new Blob(['é']), 'a.txt');
    return form;
  },
};

describe.each(Object.entries(BODIES))('a body of %s', (name, bodyOf) => {
  const init = () => ({ method: 'POST', body: bodyOf(), duplex: 'half' });
  // Node 20's own fetch cannot send bytes twice.
  const statuses = name === 'part of a buffer' ? [200, 302, 303] : [200, 302, 303, 308];
  // Nor does it follow a 302 after a stream.
  if (name.includes('stream')) statuses.splice(1, 1);
  it.each(statuses)('is sent alike, and answered with %i', async (status) => {
    await expectSame(redirect(status, '/next'), (url) => [url, init()]);
    await expectSame(redirect(status, '/next'), (url) => [new Request(url, init())]);
  });
});

it.each([
  { method: 'HEAD' },
  { method: 'delete' },
  { method: 'PUT' },
  { redirect: 'manual' },
  { redirect: 'error' },
  { cache: 'no-store' },
  { referrer: 'http://127.0.0.1/from' },
  { headers: { range: 'bytes=1-2' } },
  { headers: { 'if-none-match': '"a"', 'accept-encoding': 'br' } },
  {
    headers: [
      ['a', '1'],
      ['A', '2'],
    ],
  },
])('the options %j', async (init) => {
  await expectSame(redirect(301, '/next#b'), (url) => [new URL(`${url}/é?q=é#a`), init]);
  await expectSame(redirect(301, '/next'), (url) => [new Request(url, init)]);
});

it.each([
  [204, {}, ''],
  [304, { 'content-length': 9 }, ''],
  [401, { 'www-authenticate': 'Basic' }, 'no'],
  [999, {}, 'denied'],
  [302, {}, 'no location'],
  [200, { 'set-cookie': ['a=1', 'b=2'], vary: ['a', 'b'], 'content-type': 'a/b' }, 'a'],
  [200, { 'content-length': 5, 'content-type': 'a/b' }, 'sized'],
  [200, {}, 'a'.repeat(300_000)],
  [200, { 'content-encoding': 'gzip' }, ''],
  [200, { 'content-encoding': 'br' }, ''],
  [200, { 'content-encoding': 'unknown' }, 'a'],
  [200, { 'content-encoding': 'gzip' }, 'not packed at all'],
  [200, { 'content-encoding': 'deflate' }, deflateSync('a')],
  [200, { 'content-encoding': 'deflate' }, deflateRawSync('a')],
  [200, { 'content-encoding': 'GZIP, br' }, brotliCompressSync(gzipSync('a'))],
])('a %i response with %j', (status, headers, body) =>
  expectSame((response) => response.writeHead(status, 'Très bien', headers).end(body)),
);

it.each([
  ['FETCH_REDIRECT', redirect(302, 'ftp://127.0.0.1/'), {}],
  ['FETCH_REDIRECT', redirect(302, 'http://['), {}],
  [
    'FETCH_REDIRECT',
    (response) => redirect(302, `http://a:b@${response.req.headers.host}`)(response),
    {},
  ],
  ['FETCH_REDIRECT', redirect(302, '/'), { redirect: 'error' }],
  ['FETCH_REDIRECT', redirect(307, '/'), { method: 'PUT', body: BODIES['a stream']() }],
  ['FETCH_BAD_RESPONSE', (response) => response.socket.end('nonsense\r\n\r\n'), {}],
  ['FETCH_INVALID_REQUEST', undefined, { method: 'no such' }],
  ['FETCH_INVALID_REQUEST', undefined, { redirect: 'never' }],
])('what fetch refuses has a code: %s (%#)', async (code, answer, init) => {
  expect(await codeOf((await client())((await server(answer)).url, init))).toBe(code);
});

it.each(['before', 'after'])(
  "keeps content types if it is loaded %s Hono's classes",
  async (when) => {
    const { url, seen } = await server((response) =>
      response.writeHead(200, { 'content-type': 'a/b' }).end('ok'),
    );
    const program = `
    if ('${when}' === 'before') await import('@tenon/fetch');
    const early = new Request('${url}', { method: 'POST', body: Uint8Array.of(97) });
    (await import('@hono/node-server')).getRequestListener(() => {});
    const { openFetch } = await import('@tenon/fetch');
    const { fetch, close } = await openFetch({ headers: { 'content-type': 'c/d' } });
    await fetch(early);
    const got = await fetch('${url}', { method: 'POST', body: Uint8Array.of(97) });
    console.log('got', got instanceof Response, got.headers.get('content-type'), await got.clone().text(), await got.text());
    await close();`;
    const run = runNode(['--input-type=module', '-e', program], { cwd: import.meta.dirname });
    expect((await run.waitFor(/got.*(?=\n)/))[0]).toBe('got true a/b ok ok');
    expect(seen.map(({ headers, body }) => `${headers['content-type']} ${body}`)).toEqual([
      'c/d a',
      'c/d a',
    ]);
  },
);
