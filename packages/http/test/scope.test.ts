import { AsyncResource } from 'node:async_hooks';
import { get } from 'node:http';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import compress from '@fastify/compress';
import websocket from '@fastify/websocket';
import { until } from '@tenon-tools/test-servers';
import { key, provider, TenonError } from '@tenon/core';
import { Ambient, logFields } from '@tenon/core/kit';
import { Controller, HttpError, HttpPlugin, HttpRequest, validate } from '@tenon/http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { z } from 'zod';
import { gate, post, routes, serve } from './support.js';

const Caller = key('Caller');

/** Serves routes that can ask who the current caller is. `closed` lists the scopes that ended. */
async function withCaller(add, make = ({ headers }) => headers['x-user']) {
  const closed = [];
  const server = await serve((binder) => {
    binder
      .bind(Caller)
      .toFactory([HttpRequest], (request) => {
        const name = make(request);
        return { name, [Symbol.dispose]: () => closed.push(name) };
      })
      .scoped();
    binder.addTo(Controller).toFactory([provider(Caller)], (caller) => ({
      routes: (app) => add(app, () => caller().name),
    }));
  });
  return { ...server, closed };
}

/** Calls back in the context of whoever came first, as a library with one shared socket does. */
function sharedSocket() {
  let first;
  return (callback) => {
    first ??= new AsyncResource('socket');
    setTimeout(() => first.runInAsyncScope(callback), 5);
  };
}

describe('after a callback from another request', () => {
  const users = ['ann', 'bob', 'cy'];
  const as = (user) => ({ ...post('{}'), headers: { 'content-type': 'a/b', 'x-user': user } });

  it.each(['shared', 'route'])('every %s hook and handler has its own scope', async (where) => {
    const seen = [];
    const later = sharedSocket();
    const names = ['onRequest', 'preValidation', 'preHandler', 'onResponse'];
    const withPayload = ['preParsing', 'preSerialization', 'onSend', 'onError'];
    const { call, closed } = await withCaller((app, caller) => {
      const note = (request) => seen.push(caller() === request.headers['x-user']);
      const hooks = Object.fromEntries([
        ...names.map((name) => [name, (request, _, done) => (note(request), later(done))]),
        ...withPayload.map((name) => [
          name,
          (request, _, __, done) => (note(request), later(done)),
        ]),
      ]);
      if (where === 'shared') for (const hook of Object.entries(hooks)) app.addHook(...hook);
      app.addContentTypeParser('a/b', { parseAs: 'string' }, (request, body, done) => {
        note(request);
        later(() => done(null, body));
      });
      app.setErrorHandler((_error, request) => (note(request), { user: caller() }));
      app.post('/', where === 'route' ? hooks : {}, (request, reply) => {
        note(request);
        later(() => reply.send(new Error('late')));
      });
    });
    const answers = await Promise.all(users.map((user) => call('/', as(user))));
    await until(() => closed.length === 3);
    expect(answers.map(([, body]) => body.user)).toEqual(users);
    expect(seen).toEqual(Array(3 * 11).fill(true));
  });

  it('what an earlier hook made current is still there', async () => {
    const [later, tenant] = [sharedSocket(), new Ambient()];
    const { call } = await withCaller((app) => {
      app.addHook('onRequest', (request, _, done) => tenant.run(request.headers['x-user'], done));
      app.addHook('preHandler', (_request, _reply, done) => later(done));
      app.get('/', () => [tenant.get()]);
    });
    const answers = users.map((user) => call('/', { headers: { 'x-user': user } }));
    expect((await Promise.all(answers)).flatMap(([, body]) => body)).toEqual(users);
  });
});

it('a pipelined response never goes on in the context of the one before', async () => {
  const [transaction, seen, waiting] = [new Ambient(), new Set(), gate()];
  const chunk = 'x'.repeat(100_000);
  const { port, closed } = await withCaller(
    (app, caller) => {
      const look = ({ id }, where) =>
        seen.add(`${id} ${where}: ${caller()} ${logFields().reqId} ${transaction.get()}`);
      app.get('/first', (_, reply) => {
        void waiting.then(() => transaction.run('first', () => void reply.send(1)));
      });
      app.get('/stream', (request, reply) => {
        function* rows() {
          for (let i = 0; i < 4; i++) yield (look(request, 'row'), chunk);
        }
        reply.raw.on('finish', () => look(request, 'finish'));
        transaction.run('own', () => void reply.send(Readable.from(rows(), { objectMode: false })));
      });
      app.get('/raw', (request, reply) => {
        reply.hijack().raw.write(chunk, () => (look(request, 'written'), reply.raw.end()));
        setTimeout(waiting.open, 20);
      });
    },
    ({ id }) => id,
  );
  const socket = connect(port, '127.0.0.1').resume();
  onTestFinished(() => socket.destroy());
  for (const id of ['first', 'stream', 'raw'])
    socket.write(`GET /${id} HTTP/1.1\r\nhost: a\r\nx-request-id: ${id}\r\n\r\n`);
  await until(() => closed.includes('raw'));
  expect([...seen]).toEqual([
    'stream row: stream stream own',
    'stream finish: stream stream undefined',
    'raw written: raw raw undefined',
  ]);
});

it.each(['/handler', '/missing', '/hook', '/error', '/refusal'])(
  'onResponse hooks run and a scope closes outside the transaction that its answer was sent in (%s)',
  async (path) => {
    const [transaction, tenant, seen] = [new Ambient(), new Ambient(), []];
    const { call } = await serve((binder) => {
      const dispose = () => seen.push([tenant.get(), transaction.get()]);
      binder
        .bind(Caller)
        .toFactory([], () => ({ [Symbol.dispose]: dispose }))
        .scoped();
      binder.addTo(HttpPlugin).toValue((app) => {
        app.addHook('onResponse', (_, __, done) => tenant.run(`${tenant.get()} again`, done));
        app.addHook('onResponse', async () => dispose());
      });
      binder.addTo(Controller).toFactory([provider(Caller)], (caller) => ({
        routes(app) {
          const send = (_, reply) => void transaction.run(caller(), () => reply.send(1));
          const unreached = () => 0;
          app.addHook('onRequest', (_, __, done) => tenant.run('ann', done));
          app.addHook('onSend', async () => {});
          app.get('/handler', send);
          app.get('/missing', (_, reply) => {
            transaction.run(caller(), () => reply.callNotFound());
          });
          app.get('/hook', { preHandler: send }, unreached);
          const errorHandler = (_, request, reply) => send(request, reply);
          const preHandler = (_, __, done) => done(new Error('Refused.'));
          app.get('/error', { preHandler, errorHandler }, unreached);
          const refuse = (_, reply) =>
            void transaction.run(caller(), () => reply.send(new HttpError(403, 'Refused.')));
          app.get('/refusal', { preHandler: refuse }, unreached);
        },
      }));
    });
    await call(path);
    await until(() => seen.length === 2);
    expect(seen).toEqual([
      ['ann again', undefined],
      ['ann', undefined],
    ]);
  },
);

it.each(['onRequestAbort', 'onTimeout'])(
  'an %s hook runs outside the transaction of the stream that was cut',
  async (name) => {
    const [transaction, seen] = [new Ambient(), []];
    const { port } = await serve(
      routes((app) => {
        app.addHook('onSend', async () => {});
        app.addHook(name, async (request) => void seen.push([request.url, transaction.get()]));
        app.get('/', (request, reply) => {
          const stream = new Readable({ read() {} });
          stream.push('x');
          request.socket.setTimeout(20);
          transaction.run('own', () => void reply.send(stream));
        });
      }),
    );
    const socket = connect(port, '127.0.0.1').resume();
    onTestFinished(() => socket.destroy());
    socket.write('GET / HTTP/1.1\r\nhost: a\r\n\r\n');
    await until(() => seen.length);
    expect(seen).toEqual([['/', undefined]]);
  },
);

describe('a scope lives', () => {
  const headers = { 'x-user': 'ann' };

  it('through hooks that run after the response', async () => {
    const seen = [];
    const { call, closed } = await withCaller((app, caller) => {
      app.addHook('onResponse', async () => (await sleep(20), void seen.push(caller())));
      app.addHook('onResponse', (_, __, done) =>
        setTimeout(() => (seen.push(caller()), done()), 20),
      );
      app.addHook('onResponse', async () => void seen.push(caller()));
      app.get('/', () => 1);
    });
    await call('/', { headers });
    await until(() => closed.length);
    expect([seen, closed]).toEqual([['ann', 'ann', 'ann'], ['ann']]);
  });

  it('until a handler with callbacks has answered a client who left', async () => {
    const [entered, finish, seen] = [gate(), gate(), []];
    const { url, closed } = await withCaller((app, caller) => {
      app.addHook('onRequestAbort', async (_request) => void seen.push(caller()));
      app.get('/', (_, reply) => {
        entered.open();
        void finish.then(() => (seen.push(caller()), reply.send(1)));
      });
    });
    const request = get(url, { headers }).on('error', () => {});
    await entered;
    request.destroy();
    await until(() => seen.length);
    await sleep(30);
    finish.open();
    await until(() => closed.length);
    expect(seen).toEqual(['ann', 'ann']);
  });
});

it.each([
  [
    401,
    () => {
      throw new HttpError(401, 'Sign in.');
    },
  ],
  [400, () => validate(z.string(), 1)],
  [
    503,
    () => {
      throw new TenonError('DB_CONNECTION', 'Down.');
    },
  ],
  [500, () => JSON.parse('{')],
])('an error from building a scoped object gives %i', async (status, make) => {
  const { call } = await withCaller((app, caller) => app.get('/', caller), make);
  expect(await call('/')).toMatchObject([status, { statusCode: status }]);
});

describe('when the client has left, the scope closes after the last of', () => {
  async function* rows(last) {
    try {
      for (;;) yield await sleep(5, 'row');
    } finally {
      await last();
    }
  }
  const slowHook = (last) => (_request, _reply, _payload, done) => void last().then(() => done());

  it.each(
    Object.entries({
      'a handler that gives nothing': (last) => ({ handler: () => last() }),
      'a stream': (last) => ({ handler: () => Readable.from(rows(last)) }),
      'a stream, with the reply returned': (last) => ({
        handler: async (_, reply) => reply.send(Readable.from(rows(last))),
      }),
      'a compressed stream': (last) => ({
        handler: (_, reply) => void reply.type('text/csv').send(Readable.from(rows(last))),
      }),
      'a compressed stream that is sent late': (last, left) => ({
        handler: (_, reply) =>
          void left.then(() => void reply.type('text/csv').send(Readable.from(rows(last)))),
      }),
      'callbacks, with the reply returned': (last) => ({
        handler: async (_, reply) => (void last().then(() => reply.send(1)), reply),
      }),
      'callbacks, with the reply returned at once': (last) => ({
        handler: (_, reply) => (void last().then(() => reply.send(1)), reply),
      }),
      'a hook on the way out': (last, left) => ({
        onSend: slowHook(last),
        handler: () => left.then(() => 1),
      }),
    }),
  )('%s', async (name, route) => {
    const [entered, left] = [gate(), gate()];
    const last = () => left.then(() => sleep(30)).then(() => void closed.push('code'));
    const { url, closed } = await withCaller(async (app, caller) => {
      if (name.includes('compressed')) await app.register(compress, { threshold: 0 });
      app.addHook('onRequest', async (_, { raw }) => {
        raw.on('close', left.open);
        entered.open(caller());
      });
      app.get('/', route(last, left));
    });
    const headers = { 'x-user': 'ann', 'accept-encoding': 'gzip' };
    const request = get(url, { headers }).on('error', () => {});
    await entered;
    await sleep(30);
    request.destroy();
    await until(() => closed.length === 2);
    expect(closed).toEqual(['code', 'ann']);
  });

  it("a WebSocket's listeners", async () => {
    const { url, closed } = await withCaller(async (app, caller) => {
      await app.register(websocket);
      app.get('/', { websocket: true }, (socket) => {
        caller();
        socket.on('close', async () => (await sleep(30), closed.push(`bye ${caller()}`)));
      });
    });
    const client = new WebSocket(url.replace('http', 'ws'), { headers: { 'x-user': 'ann' } });
    client.on('open', () => client.close());
    await until(() => closed.length);
    expect(closed).toEqual(['bye ann', 'ann']);
  });
});

it('what hears that the client has left runs in its scope', async () => {
  const seen = [];
  const { url, closed } = await withCaller((app, caller) =>
    app.get('/', (request, reply) => {
      reply.hijack().raw.write('data: 1\n\n');
      for (const { raw } of [request, reply]) raw.on('close', () => seen.push(caller()));
    }),
  );
  get(url, { headers: { 'x-user': 'ann' } }, (response) => response.destroy());
  await until(() => closed.length);
  expect(seen).toEqual(['ann', 'ann']);
});

it('a timer that a request starts does not keep the request', async () => {
  let request, timer;
  const { injector, call } = await serve(
    routes((app) =>
      app.get('/', (own) => {
        request ??= new WeakRef(own);
        timer ??= setInterval(Date.now, 60_000);
        return 1;
      }),
    ),
  );
  onTestFinished(() => clearInterval(timer));
  await call('/');
  await injector.stop();
  setFlagsFromString('--expose-gc');
  for (let i = 0; i < 3; i++) await sleep(10).then(runInNewContext('gc'));
  expect(request.deref() === undefined).toBe(true);
});

it('an error keeps its status, and its secrets, wherever it is thrown', async () => {
  const throwing = (make) => () => {
    throw make();
  };
  const { call } = await serve(
    routes((app) => {
      const validatorCompiler = () => throwing(() => new HttpError(422, 'No.'));
      app.get('/validator', { schema: { querystring: {} }, validatorCompiler }, () => 1);
      app.get('/late', { handlerTimeout: 5 }, () => sleep(100, 1));
      app.get('/send', { onSend: throwing(() => new Error('redis://u:tulip77@h')) }, () => 1);
    }),
    {},
    'prod',
  );
  expect(await call('/validator')).toMatchObject([422, { message: 'No.' }]);
  expect(await call('/late')).toMatchObject([503, { message: 'Service Unavailable' }]);
  expect(await call('/send')).toEqual([
    500,
    { statusCode: 500, code: 'INTERNAL_SERVER_ERROR', message: 'Internal Server Error' },
  ]);
});
