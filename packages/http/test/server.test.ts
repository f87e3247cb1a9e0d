import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, until } from '@tenon-tools/test-servers';
import { HealthCheck, key, Lifecycle, provider, TenonError } from '@tenon/core';
import { Controller, HttpError, HttpPlugin, HttpRequest, validate } from '@tenon/http';
import Fastify from 'fastify';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { allowNextErrorHandler } from '../dist/fastify/internals.js';
import { gate, post, routes, serve, wire } from './support.js';

it('gives each request a scope, across the body and awaits, and closes it after', async () => {
  const Caller = key('Caller');
  const closed = [];
  const { call, url } = await serve((binder) => {
    binder
      .bind(Caller)
      .toFactory([HttpRequest], ({ body }) => ({
        id: body.id,
        [Symbol.dispose]: () => closed.push(body.id),
      }))
      .scoped();
    binder.addTo(Controller).toFactory([provider(Caller)], (caller) => ({
      routes: (app) => app.post('/', () => sleep(5).then(() => caller().id)),
    }));
  });
  const ids = Array.from({ length: 30 }, (_, i) => i);
  expect(await Promise.all(ids.map((id) => call('/', post(JSON.stringify({ id })))))).toEqual(
    ids.map((id) => [200, id]),
  );
  await until(() => closed.length === 30);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
});

it('gives controllers one request class, and keeps the decorators of each to itself', async () => {
  const classes = {};
  const { call } = await serve((binder) => {
    for (const name of ['first', 'decorated', 'last'])
      binder.addTo(Controller).toValue({
        routes(app) {
          app.get(`/${name}`, (request, reply) => {
            classes[name] = [request.constructor, reply.constructor];
            return [request.mark ?? null, reply.mark?.() ?? null];
          });
          if (name === 'decorated') app.decorateRequest('mark', 1).decorateReply('mark', () => 2);
        },
      });
  });
  expect(await call('/decorated')).toEqual([200, [1, 2]]);
  for (const path of ['/first', '/last']) expect(await call(path)).toEqual([200, [null, null]]);
  for (const i of [0, 1]) expect(classes.first[i]).toBe(classes.last[i]);
});

it('closes the scopes of pipelined requests whose client has left', async () => {
  const [Held, finish] = [key('Held'), gate()];
  let open = 0;
  const { port } = await serve((binder) => {
    binder
      .bind(Held)
      .toFactory([], () => (open++, { [Symbol.dispose]: () => open-- }))
      .scoped();
    binder.addTo(Controller).toFactory([provider(Held)], (held) => ({
      routes: (app) => app.get('/', async () => (held(), await finish, 1)),
    }));
  });
  const socket = connect(port, '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(3));
  await until(() => open === 3);
  socket.resetAndDestroy();
  await sleep(100);
  finish.open();
  await expect.poll(() => open, { timeout: 5000 }).toBe(0);
});

it("keeps a controller's hooks to itself, and applies plugins to all", async () => {
  const { url } = await serve((binder) => {
    const stamp = (name) => (app) =>
      app.addHook('onRequest', async (_, reply) => void reply.header(name, '1'));
    binder.addTo(HttpPlugin).toValue(stamp('x-all'));
    routes(stamp('x-own'))(binder);
    routes((app) => app.get('/', () => 1))(binder);
  });
  const { headers } = await fetch(url);
  expect([headers.get('x-all'), headers.get('x-own')]).toEqual(['1', null]);
});

describe('errors', () => {
  const failing = routes((app) => {
    app.get('/bug', () => Promise.reject(new Error('inner detail')));
    app.get('/down', () => Promise.reject(new TenonError('DB_CONNECTION', 'inner detail')));
    app.get('/taken/:id', () => Promise.reject(new HttpError(409, 'Taken.')));
    app.post('/', (request) =>
      validate(z.object({ a: z.object({ b: z.string() }) }), request.body),
    );
  });

  it('are JSON, and say nothing of the inside in prod', async () => {
    const { call } = await serve(failing, { bodyLimit: '100B' }, 'prod');
    expect(await call('/bug')).toEqual([
      500,
      { statusCode: 500, code: 'INTERNAL_SERVER_ERROR', message: 'Internal Server Error' },
    ]);
    expect(await call('/down')).toEqual([
      503,
      { statusCode: 503, code: 'SERVICE_UNAVAILABLE', message: 'Service Unavailable' },
    ]);
    expect(await call('/taken/1')).toEqual([
      409,
      { statusCode: 409, code: 'CONFLICT', message: 'Taken.' },
    ]);
    expect(await call('/', post('{"a":{}}'))).toMatchObject([
      400,
      { code: 'INVALID_INPUT', fields: { 'a.b': expect.any(String) } },
    ]);
    const refused = await Promise.all([
      call('/none'),
      call('/', post('{')),
      call('/', post(`"${'x'.repeat(200)}"`)),
      call('/taken/%zz'),
    ]);
    expect(refused.map(([status, body]) => [status, body.statusCode, body.stack])).toEqual(
      [404, 400, 413, 400].map((n) => [n, n, undefined]),
    );
  });

  it('carry the stack in dev', async () => {
    const { call } = await serve(failing, {}, 'dev');
    expect(await call('/bug')).toMatchObject([
      500,
      { message: 'inner detail', stack: expect.stringContaining('server.test.ts') },
    ]);
  });
});

it('is ready only while every check passes within its deadline', async () => {
  let check = () => {};
  const { call } = await serve(
    (binder) => binder.addTo(HealthCheck).toValue({ name: 'db', check: () => check() }),
    { healthTimeout: 20 },
  );
  expect(await call('/health/ready')).toMatchObject([
    200,
    { status: 'up', checks: [{ name: 'db', ok: true }] },
  ]);
  check = () => new Promise(() => {});
  expect(await call('/health/ready')).toMatchObject([
    503,
    { status: 'down', checks: [{ ok: false, error: 'No answer within 20 ms.' }] },
  ]);
  expect(await call('/health/live')).toEqual([200, { status: 'up' }]);
});

it('listens only once everything has started, and names a taken port', async () => {
  const port = await freePort();
  const slow = gate();
  const starting = wire((binder) => binder.bind(key('Slow')).toAsyncFactory([], () => slow), {
    port,
  }).start();
  await sleep(200);
  await expect(once(connect(port, '127.0.0.1'), 'connect')).rejects.toMatchObject({
    code: 'ECONNREFUSED',
  });
  slow.open();
  await starting;
  await expect(wire(() => {}, { port }).start()).rejects.toMatchObject({
    cause: { code: 'HTTP_PORT_IN_USE' },
  });
});

describe('on stop', () => {
  async function busy(settings) {
    const [log, entered, finish] = [[], gate(), gate()];
    const server = await serve((binder) => {
      binder
        .bind(key('Database'))
        .toFactory([Lifecycle], (life) => life.onStop(() => log.push('database closed')));
      routes((app) =>
        app.get('/', async () => (entered.open(), await finish, log.push('answered'))),
      )(binder);
    }, settings);
    return { ...server, log, entered, finish };
  }

  it('turns unready, finishes running requests, and only then closes the rest', async () => {
    const { injector, url, call, log, entered, finish } = await busy({ drainDelay: '1s' });
    const response = fetch(url);
    await entered;
    const stopping = injector.stop();
    expect(await call('/health/ready')).toMatchObject([503, { status: 'draining' }]);
    await until(() =>
      call('/health/live').then(
        () => false,
        () => true,
      ),
    );
    finish.open();
    expect([(await response).status, (await response).headers.get('connection')]).toEqual([
      200,
      'close',
    ]);
    await stopping;
    expect(log).toEqual(['answered', 'database closed']);
  });

  it('waits for a handler whose client has left', async () => {
    const { injector, url, log, entered, finish } = await busy();
    const request = get(url).on('error', () => {});
    await entered;
    request.destroy();
    const stopping = injector.stop();
    await sleep(100);
    finish.open();
    await stopping;
    expect(log).toEqual(['answered', 'database closed']);
  });

  it('closes idle and silent connections without waiting for the deadline', async () => {
    const { injector, url, port } = await busy({ drainTimeout: '1h' });
    const [response] = await once(
      get(`${url}/health/live`, { agent: new Agent({ keepAlive: true }) }),
      'response',
    );
    const sockets = [response.socket, connect(port, '127.0.0.1')];
    await Promise.all([once(response.resume(), 'end'), once(sockets[1], 'connect')]);
    await sleep(50);
    const closed = sockets.map((socket) => once(socket, 'close'));
    await injector.stop();
    expect(await Promise.all(closed)).toEqual([[false], [false]]);
  });

  it('cuts off a request at the deadline', async () => {
    const { injector, url, log, entered } = await busy({ drainTimeout: 50 });
    const cut = expect(fetch(url)).rejects.toThrow();
    await entered;
    await injector.stop();
    await cut;
    expect(log).toEqual(['database closed']);
  });
});

it('refuses a Fastify whose private state has changed, and knows the one installed', () => {
  const fastify = Fastify({ allowErrorHandlerOverride: false }).setErrorHandler(() => {});
  allowNextErrorHandler(fastify);
  expect(() => fastify.setErrorHandler(() => {})).not.toThrow();
  expect(() => allowNextErrorHandler({ version: '9.0.0' })).toThrow(/Fastify 9.0.0 has no/);
});
