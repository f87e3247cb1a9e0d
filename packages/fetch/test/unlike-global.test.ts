// Calls that the global fetch refuses, hangs on or crashes on.
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { client, codeOf, failure, redirect, server } from './support.js';

const post = (body, more) => ({ method: 'POST', body, ...more });
const moved = (status) => (response, n) =>
  n === 1 ? redirect(status, '/next')(response) : response.end('ok');

describe('a port that browsers block', () => {
  // The port is fixed, so the address varies instead.
  const host = `127.1.${(process.pid >> 7) % 256}.${(process.pid % 128) + 1}`;
  const blocked = (answer) =>
    server(answer, undefined, process.platform === 'linux' ? host : '127.0.0.1', 10080);

  it("is called, with the client's headers, through a redirect too", async () => {
    const { url, seen } = await blocked(moved(307));
    const fetch = await client({ baseUrl: url, headers: { 'x-key': 'k' } });
    const response = await fetch('/', post('é'));
    expect([response.url, await response.text()]).toEqual([`${url}/next`, 'ok']);
    expect(seen[1]).toMatchObject({ body: 'é', headers: { 'x-key': 'k', host: url.slice(7) } });
  });

  it('is refused under publicOnly', async () => {
    const { url, seen } = await blocked();
    const fetch = await client({ publicOnly: true, allowAddresses: ['127.0.0.0/8'] });
    expect([await codeOf(fetch(url)), seen]).toEqual(['FETCH_INVALID_REQUEST', []]);
  });
});

it.each([407, 421])('a %i is returned, and the call is sent once', async (status) => {
  const { url, seen } = await server((response) => response.writeHead(status).end('no'));
  const response = await (await client())(url, post('a'));
  expect([response.status, response.clone().status, await response.text(), seen.length]).toEqual([
    status,
    status,
    'no',
    1,
  ]);
});

it.each([
  { method: 'TRACE' },
  { method: 'PUT', mode: 'no-cors' },
  { method: 'GET', referrer: 'no-referrer' },
])('%j is sent', async (init) => {
  const { url, seen } = await server();
  const fetch = await client();
  await fetch(url, init);
  expect(seen[0].method).toBe(init.method);
});

it('a Content-Length that counts characters is refused at once', async () => {
  const { url } = await server();
  const init = post('é', { headers: { 'content-length': '1' } });
  expect(await codeOf((await client())(url, init))).toBe('FETCH_INVALID_REQUEST');
});

describe('a body that is a stream', () => {
  it('is followed by a GET after a 302', async () => {
    const { url, seen } = await server(moved(302));
    const fetch = await client();
    await fetch(url, post(new Blob(['a']).stream()));
    expect(seen.map(({ method, body }) => method + body)).toEqual(['POSTa', 'GET']);
  });

  it('may have an empty chunk', async () => {
    const { url, seen } = await server();
    const fetch = await client();
    await fetch(url, post(Readable.from(['a', '', 'é'])));
    expect(seen[0].body).toBe('aé');
  });

  it('is refused once it has been read', async () => {
    const { url, seen } = await server();
    const [fetch, body] = [await client(), Readable.from(['a'])];
    await fetch(url, post(body));
    expect([await codeOf(fetch(url, post(body))), seen.length]).toEqual([
      'FETCH_INVALID_REQUEST',
      1,
    ]);
  });

  it.each([
    ['ENOENT', () => createReadStream(`${import.meta.dirname}/no-such-file`)],
    ['bad URL', () => new ReadableStream({ pull: (to) => to.error(new Error('bad URL')) })],
  ])('fails its call alone with %s, while it waits for a connection', async (why, bodyOf) => {
    const { url } = await server((response) => setTimeout(() => response.end(), 50));
    const fetch = await client({ connections: 1 });
    const [, error] = await Promise.all([fetch(url), failure(fetch(url, post(bodyOf())))]);
    expect([error.code, error.message]).toEqual(['FETCH_CONNECTION', expect.stringContaining(why)]);
  });
});
