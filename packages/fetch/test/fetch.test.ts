import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { freePort, runNode, until } from '@tenon-tools/test-servers';
import { selfSigned } from '@tenon-tools/test-servers/self-signed';
import { createInjector, named } from '@tenon/core';
import { maskSettings } from '@tenon/core/kit';
import fetchModule, { Fetch, openFetch } from '@tenon/fetch';
import { fakeFetch } from '@tenon/fetch/testing';
import { describe, expect, it, onTestFinished } from 'vitest';
import { client, codeOf, failure, redirect, server } from './support.js';

describe('a call', () => {
  it('joins its path to the base, and gives a real Response', async () => {
    const { url, seen } = await server((response) =>
      response
        .writeHead(201, { 'set-cookie': ['a=1', 'b=2'], 'content-encoding': 'gzip' })
        .end(gzipSync('[1]')),
    );
    const fetch = await client({
      baseUrl: `${url.replace('//', '//ann:p%40ss@')}/v1/`,
      headers: { 'X-A': '1', 'X-B': '1' },
    });
    const response = await fetch('/books?q=é', { headers: { 'x-b': '2' } });
    expect(response).toBeInstanceOf(Response);
    expect([
      response.status,
      response.url,
      response.headers.getSetCookie(),
      await response.json(),
    ]).toEqual([201, `${url}/v1/books?q=%C3%A9`, ['a=1', 'b=2'], [1]]);
    expect(seen[0].headers).toMatchObject({
      'x-a': '1',
      'x-b': '2',
      authorization: `Basic ${btoa('ann:p@ss')}`,
    });
  });

  it.each([
    '//other.invalid/a',
    '\\\\other.invalid',
    '../a',
    'a/%2e%2e/%2e%2e/b',
    'file:///etc/hosts',
  ])('refuses the path %s', async (path) => {
    const { url, seen } = await server();
    const fetch = await client({ baseUrl: `${url}/v1` });
    expect([await codeOf(fetch(path)), seen]).toEqual(['FETCH_INVALID_REQUEST', []]);
  });

  it('has one deadline for the wait for a connection, the headers and the body', async () => {
    const { url } = await server(
      (response, _, request) => request.url === '/body' && response.write('a'),
    );
    const fetch = await client({ baseUrl: url, timeout: 200, connections: 1 });
    const codes = await Promise.all(['/body', '/queued'].map((path) => codeOf(fetch(path))));
    expect([...codes, await codeOf(fetch('/headers'))]).toEqual(Array(3).fill('FETCH_TIMEOUT'));
  });

  it("rejects with the reason of the caller's signal", async () => {
    const controller = new AbortController();
    const { url } = await server(() => controller.abort('enough'));
    expect(await failure((await client())(url, { signal: controller.signal }))).toBe('enough');
  });

  it.each([
    ['FETCH_TOO_LARGE', {}, Buffer.alloc(2000)],
    ['FETCH_TOO_LARGE', { 'content-length': 2000 }, Buffer.alloc(2000)],
    ['FETCH_TOO_LARGE', { 'content-encoding': 'br' }, brotliCompressSync(Buffer.alloc(1e6))],
    ['FETCH_BAD_RESPONSE', { 'content-encoding': 'gzip' }, 'not packed at all'],
    ['FETCH_CONNECTION', { 'content-length': 9, connection: 'close' }, 'short'],
  ])('gives %s for a body with %j', async (code, headers, body) => {
    const { url } = await server((response) => response.writeHead(200, headers).end(body));
    expect(await codeOf((await client({ maxResponseSize: 1000 }))(url))).toBe(code);
  });

  it('reads a large body whole, at its own pace', async () => {
    const { url } = await server((response) => response.end(Buffer.alloc(5e6, 'a')));
    expect((await (await (await client())(url)).text()).length).toBe(5e6);
  });
});

describe('credentials', () => {
  const headers = { 'x-team-pass': 'tulip77', accept: 'a/b' };

  it('reach no other origin, by a URL or by a redirect, even one that comes back', async () => {
    const home = await server((response, n) =>
      n === 1 ? redirect(307, `${away.url}/back`)(response) : response.end(),
    );
    const away = await server((response, _, { url }) =>
      url === '/back' ? redirect(302, home.url)(response) : response.end(),
    );
    const fetch = await client({ baseUrl: home.url, headers });
    const response = await fetch('/', { headers: { 'x-own': 'tulip78' } });
    await fetch(away.url);
    const leaks = [...home.seen, ...away.seen].map((one) => JSON.stringify(one).includes('tulip'));
    expect([leaks, away.seen[0].headers.accept, response.redirected]).toEqual([
      [true, false, false, false],
      'a/b',
      true,
    ]);
  });

  it('reach no error', async () => {
    const fetch = await client({
      baseUrl: `http://ann:tulip77@127.0.0.1:${await freePort()}`,
      headers,
    });
    const errors = await Promise.all([
      failure(fetch('/a?q=tulip77')),
      failure(fetch('/', { headers: { a: 'tulip77\n\nb' } })),
    ]);
    expect(errors.map(({ code }) => code)).toEqual(['FETCH_CONNECTION', 'FETCH_INVALID_REQUEST']);
    expect(inspect(errors, { depth: 9 })).not.toContain('tulip');
  });

  it('need a base URL', async () => {
    await expect(openFetch({ headers })).rejects.toThrow(
      'fetch.headers.x-team-pass: needs a baseUrl',
    );
  });

  it('include a certificate, and a CA is trusted only when it is set', async () => {
    const { certFile, keyFile, remove } = selfSigned();
    onTestFinished(remove);
    const [cert, key] = [certFile, keyFile].map((file) => readFileSync(file));
    const tls = { cert, key, ca: cert, requestCert: true, rejectUnauthorized: false };
    const away = await server(undefined, tls);
    const home = await server(redirect(302, away.url), tls);
    await (
      await client({ baseUrl: home.url, tls: { ca: certFile, cert: certFile, key: keyFile } })
    )('/');
    expect([home.seen[0].known, away.seen[0].known]).toEqual([true, false]);
    expect(await codeOf((await client())(home.url))).toBe('FETCH_TLS');
  });
});

it('a loop of redirects ends', async () => {
  const { url, seen } = await server(redirect(302, '/'));
  expect([await codeOf((await client())(url)), seen.length]).toEqual(['FETCH_REDIRECT', 21]);
});

describe('retries', () => {
  it.each([
    ['a GET', {}, 3],
    ['a PUT', { method: 'PUT', body: 'a' }, 3],
    ['a POST', { method: 'POST', body: 'a' }, 1],
    ['a POST with a key', { method: 'POST', headers: { 'Idempotency-Key': 'k' } }, 3],
    [
      'a stream',
      {
        method: 'PUT',
        get body() {
          return new Blob(['a']).stream();
        },
      },
      1,
    ],
  ])('send %s so often', async (_name, init, times) => {
    for (const answer of [
      (response) => response.writeHead(503).end(),
      (response) => response.destroy(),
    ]) {
      const { url, seen } = await server(answer);
      await failure((await client())(url, { ...init }));
      expect(seen).toHaveLength(times);
    }
  });

  it('take a Retry-After with a fraction', async () => {
    const { url, seen } = await server((response) =>
      response.writeHead(429, { 'retry-after': '60.0' }).end(),
    );
    expect([(await (await client())(url)).status, seen.length]).toEqual([429, 1]);
  });

  it('wait for Retry-After, unless that passes the deadline', async () => {
    const times = [];
    const { url } = await server((response, n) => {
      times.push(performance.now());
      response
        .writeHead(429, {
          'retry-after': n === 1 ? '1' : new Date(Date.now() + 36e5).toUTCString(),
        })
        .end();
    });
    expect([(await (await client())(url)).status, times.length]).toEqual([429, 2]);
    expect(times[1] - times[0]).toBeGreaterThan(950);
  });
});

it('goes through a proxy, which alone gets its own password', async () => {
  const [target, proxy] = [await server(), await server()];
  const logins = [];
  proxy.http.on('connect', (request, socket) => {
    logins.push(request.headers['proxy-authorization']);
    const onward = connect(new URL(target.url).port, '127.0.0.1').on('error', () => {});
    socket.on('error', () => {}).write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(onward).pipe(socket);
  });
  const fetch = await client({ proxy: proxy.url.replace('//', '//ann:pw@') });
  expect([await (await fetch(target.url)).text(), logins]).toEqual([
    'ok',
    [`Basic ${btoa('ann:pw')}`],
  ]);
  expect(target.seen[0].headers).not.toHaveProperty('proxy-authorization');
});

it.each([
  ['hangs up', (socket) => socket.end(), 3],
  ['resets', (socket) => socket.resetAndDestroy(), 3],
  ['opens a tunnel and hangs up', (socket) => socket.end('HTTP/1.1 200 OK\r\n\r\n'), 3],
  ['refuses', (socket) => socket.end('HTTP/1.1 407 No\r\n\r\n'), 1],
])('a proxy that %s is dialled once for each try', async (_name, treat, tries) => {
  const [target, proxy] = [await server(), await server()];
  let dialled = 0;
  proxy.http.on('connect', (_, socket) => (dialled++, treat(socket.on('error', () => {}))));
  const fetch = await client({ proxy: proxy.url });
  for (const url of [target.url, target.url.replace('http', 'https')])
    expect(await codeOf(fetch(url))).toBe('FETCH_CONNECTION');
  await sleep(100);
  expect(dialled).toBe(2 * tries);
});

it('a POST is repeated if its tunnel was never opened, and a refusal is named', async () => {
  const [target, proxy] = [await server(), await server()];
  const treats = [
    (socket) => socket.resetAndDestroy(),
    (socket) => socket.end(),
    (socket) => socket.end('HTTP/1.1 407 No\r\n\r\n'),
  ];
  proxy.http.on('connect', (_, socket) => treats.shift()(socket.on('error', () => {})));
  const fetch = await client({ proxy: proxy.url });
  const error = await failure(fetch(target.url, { method: 'POST', body: 'a' }));
  expect(error.message).toContain('Proxy response (407)');
});

it.each([65_536, 100_000, 150_000, 200_000])(
  'a body of %i bytes can be read after its server has hung up',
  async (size) => {
    const { url } = await server((response) =>
      response
        .writeHead(200, { connection: 'close', 'content-length': size })
        .end('a'.repeat(size)),
    );
    const response = await (await client())(url);
    await sleep(100);
    expect((await response.text()).length).toBe(size);
  },
);

describe('a body that no one reads', () => {
  it.each([302, 503])('holds up nothing after a %i, and frees its connection', async (status) => {
    let isClosed = false;
    const { url } = await server((response, n) => {
      if (n > 1) return response.end('ok');
      response
        .on('close', () => (isClosed = true))
        .writeHead(status, { location: '/' })
        .write('a');
    });
    expect(await (await (await client({ connections: 1 }))(url)).text()).toBe('ok');
    await until(() => isClosed);
  });

  it('ends its call at the deadline, though it has all arrived', async () => {
    const { url } = await server((response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(1e6))),
    );
    const { fetch, close } = await openFetch({ timeout: 500, closeTimeout: '1h' });
    const response = await fetch(url);
    await close();
    await expect(response.text()).rejects.toMatchObject({ code: 'FETCH_TIMEOUT' });
  });

  it('can be read later if it is small, whatever was collected meanwhile', async () => {
    const { url } = await server();
    const program = `
      const { fetch, close } = await (await import('@tenon/fetch')).openFetch();
      const bodies = [(await fetch('${url}')).body, (await fetch('${url}')).clone().body];
      await close();
      for (let i = 0; i < 3; i++) await new Promise((done) => setTimeout(done, 10, gc()));
      console.log('read', ...(await Promise.all(bodies.map((one) => new Response(one).text()))));`;
    const run = runNode(['--expose-gc', '--input-type=module', '-e', program], {
      cwd: import.meta.dirname,
    });
    expect((await run.waitFor(/read.*(?=\n)/))[0]).toBe('read ok ok');
  });
});

it('a call that ran late in the queue is never sent', async () => {
  const { url, seen } = await server((response) => setTimeout(() => response.end(), 200));
  const fetch = await client({ baseUrl: url, connections: 1 });
  await Promise.all([
    fetch('/first'),
    failure(fetch('/queued', { signal: AbortSignal.timeout(20) })),
  ]);
  await fetch('/last');
  expect(seen.map(({ url }) => url)).not.toContain('/queued');
});

it('a POST that was redirected is not repeated when the next server is down', async () => {
  const { url, seen } = await server(redirect(303, `http://127.0.0.1:${await freePort()}`));
  const code = await codeOf((await client())(url, { method: 'POST', body: 'a' }));
  expect([code, seen.length]).toEqual(['FETCH_CONNECTION', 1]);
});

it("sends a call's own Host header", async () => {
  const { url, seen } = await server();
  await (
    await client()
  )(url, { headers: { host: 'shop.test' } });
  expect(seen[0].headers.host).toBe('shop.test');
});

describe('in an app', () => {
  async function start(news, overrides) {
    const injector = createInjector({
      modules: [fetchModule],
      config: { fetch: { news } },
      overrides,
    });
    await injector.start();
    return [injector, injector.get(named(Fetch, 'news'))];
  }

  it('a stop lets running calls finish, cuts late ones and refuses new ones', async () => {
    const { url, seen } = await server(
      (response, _, request) => request.url === '/soon' && setTimeout(() => response.end('ok'), 50),
    );
    const [injector, fetch] = await start({ baseUrl: url, closeTimeout: '1s' });
    const [soon, never] = [fetch('/soon'), codeOf(fetch('/never'))];
    await until(() => seen.length === 2);
    await injector.stop();
    expect([await (await soon).text(), await never, await codeOf(fetch('/'))]).toEqual([
      'ok',
      'FETCH_CLOSED',
      'FETCH_CLOSED',
    ]);
  });

  it('a fake heeds a signal, as a real client does', async () => {
    const [, fetch] = await start({}, [
      fakeFetch({ 'GET /a': () => new Promise(() => {}) }, 'news'),
    ]);
    const request = new Request('http://fake.invalid/a', { signal: AbortSignal.abort('gone') });
    await expect(fetch(request)).rejects.toBe('gone');
    await expect(fetch('/a', { signal: AbortSignal.timeout(5) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
  });

  it('a fake answers what it lists, and fails the rest', async () => {
    const fake = fakeFetch({ 'POST /echo': (request) => request.json() }, 'news');
    const [, fetch] = await start({}, [fake]);
    expect(await (await fetch('/echo?a=1', { method: 'POST', body: '[1]' })).json()).toEqual([1]);
    expect(await codeOf(fetch('/other'))).toBe('FETCH_UNEXPECTED');
    expect([fake.calls.length, await fake.calls[0].text()]).toEqual([2, '[1]']);
  });
});

it("an error does not show the base's path, which may hold a token", async () => {
  const { url } = await server((response) => response.destroy());
  const fetch = await client({ baseUrl: `${url}/bot1:tulip`, retries: 0 });
  const error = await failure(fetch('/send'));
  expect(error.message).toContain(`GET ${url}/…/send failed`);
  expect(inspect(error)).not.toContain('tulip');
});

it('printed settings mask each header that is named like a credential', () => {
  const headers = { 'X-Auth': 'rose1', 'x-signature': 'rose2', 'X-Version': '3' };
  expect(maskSettings({ a: { headers } }, fetchModule.settings).a.headers).toEqual({
    'X-Auth': '***',
    'x-signature': '***',
    'X-Version': '3',
  });
});

it('refuses an array as a body, which would be sent as "1,2"', async () => {
  const fetch = await client({ baseUrl: (await server()).url });
  expect(await codeOf(fetch('/', { method: 'POST', body: [1, 2] }))).toBe('FETCH_INVALID_REQUEST');
});
