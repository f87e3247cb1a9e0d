import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Body, Controller, Get, Post, Req, Res, StreamableFile } from '@nestjs/common';
import { APP_GUARD, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { defineModule, provider } from '@tenon/core';
import { Ambient } from '@tenon/core/kit';
import { NestRequest, TenonModule, tokenOf } from '@tenon/nest';
import sqlModule, { Database, sql, transactional } from '@tenon/sql';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { nestModule, quiet, route, taking } from './support.js';

describe.each([
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
])('a NestJS app on %s', (_, Adapter) => {
  const disposed = [];
  const waiting = [];
  const streamed = [];
  const written = [];
  const ambient = new Ambient();
  let controllers = 0;

  class Visit {
    static inject = [NestRequest];
    trail = [];
    constructor(readonly request) {
      this.name = request.headers['x-name'];
    }
    async [Symbol.asyncDispose]() {
      disposed.push(this.name);
      if (this.isNoted) await db.execute(sql`insert into visit values (${this.name})`);
    }
  }

  // The calls go from Nest's controller to Tenon's Orders, Nest's Audit and Tenon's Database.
  class Audit {
    constructor(readonly db) {}
    record(text) {
      return this.db.execute(sql`insert into line values (${`audit ${text}`})`);
    }
  }
  class Orders {
    static inject = [Database, Audit];
    constructor(
      readonly db,
      readonly audit,
    ) {}
    @transactional()
    async place(text) {
      await this.db.execute(sql`insert into line values (${text})`);
      await this.audit.record(text);
      if (text === 'bad') throw new Error('Refused.');
    }
  }

  class Routes {
    constructor(
      readonly visit,
      readonly orders,
    ) {
      controllers++;
    }
    async who(request) {
      await new Promise((resolve) => waiting.push({ resolve, request }));
      const { name, trail } = this.visit();
      trail.push('handler');
      return { name, trail, same: this.visit().request === request };
    }
    order({ text }) {
      return this.orders.place(text);
    }
    rows() {
      const { visit } = this;
      function* rows() {
        for (let i = 0; i < 4; i++) yield (streamed.push(visit().name), 'x'.repeat(100_000));
      }
      return new StreamableFile(Readable.from(rows(), { objectMode: false }));
    }
    async undone(response) {
      this.visit().isNoted = true;
      const undoing = db.transaction(async () => {
        await db.execute(sql`insert into visit values ('undone')`);
        response.send('sent');
        await sleep(50);
        throw new Error('Undone.');
      });
      await undoing.catch(() => {});
    }
    chunk(response) {
      const raw = response.raw ?? response;
      const look = (where) => written.push(`${where}: ${this.visit().name} ${ambient.get()}`);
      ambient.run('own', () => {
        raw.write('x'.repeat(100_000), () => (look('written'), raw.end()));
        raw.once('drain', () => look('drain'));
      });
      written.push('begun');
    }
    plain() {
      return this.visit().name;
    }
  }
  Controller()(taking(Routes, provider(Visit), Orders));
  route(Routes, 'who', Post('who'), Req());
  route(Routes, 'order', Post('orders'), Body());
  route(Routes, 'rows', Get('rows'));
  route(Routes, 'undone', Get('undone'), Res());
  route(Routes, 'chunk', Get('chunk'), Res());
  route(Routes, 'plain', Get());

  // As a session store or a loader does, it calls back from the context of one request for all.
  const batch = [];
  const batching = (header) => (request, _, next) => {
    if (!request.headers[header]) return next();
    if (batch.push(next) === 2) batch.splice(0).forEach((one) => one());
  };

  class Root {
    constructor(readonly visit) {}
    configure(consumer) {
      consumer
        .apply(batching('x-batch'), (request, _, next) => {
          if (request.headers['x-early']) this.visit().trail.push('middleware');
          next();
        })
        .forRoutes(Routes);
    }
  }
  const shop = defineModule({
    name: 'shop',
    configure: (binder) => void binder.bindClass(Visit).scoped(),
  });
  const tenon = TenonModule.forRoot({
    root: import.meta.dirname,
    mode: 'test',
    modules: [sqlModule, shop],
    config: { db: { default: { url: 'sqlite:memory' } } },
    expose: [Database, Orders, provider(Visit)],
    imports: [nestModule({ providers: [taking(Audit, Database)], exports: [Audit] })],
    take: [Audit],
  });
  const guard = {
    provide: APP_GUARD,
    inject: [tokenOf(provider(Visit))],
    useFactory: (visit) => ({ canActivate: () => visit().trail.push('guard') > 0 }),
  };
  nestModule(
    { imports: [tenon], controllers: [Routes], providers: [guard] },
    taking(Root, provider(Visit)),
  );

  let app, url, db;
  const post = (path, json, headers?, signal?) =>
    fetch(`${url}/${path}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify(json),
      signal,
    });
  const until = (check) => vi.waitFor(check, 20_000);
  const release = () => waiting.splice(0).forEach(({ resolve }) => resolve());

  function pipeline(...requests) {
    const socket = connect(Number(new URL(url).port), '127.0.0.1').resume();
    onTestFinished(() => void socket.destroy());
    for (const [line, name, more = ''] of requests)
      socket.write(`${line} HTTP/1.1\r\nhost: a\r\nx-name: ${name}\r\n${more}\r\n`);
    return socket;
  }

  beforeAll(async () => {
    app = await NestFactory.create(Root, new Adapter(), { ...quiet, forceCloseConnections: true });
    if (Adapter === FastifyAdapter)
      app.getHttpAdapter().getInstance().addHook('preHandler', batching('x-hook'));
    app.use((request, response, next) => {
      if (!request.headers['x-slow']) return next();
      waiting.push({ resolve: next, request });
    });
    await app.listen(0, '127.0.0.1');
    url = await app.getUrl();
    db = app.get(tokenOf(Database));
    await db.execute(sql`create table line (text text)`);
    await db.execute(sql`create table visit (name text)`);
  });
  afterAll(() => app.close());

  it('gives each request a scope, and keeps its controller a singleton', async () => {
    const names = ['ann', 'bob', 'cy'];
    // A body of several chunks ends outside the async context where it began.
    const body = { padding: 'x'.repeat(90_000) };
    const answers = names.map(async (name) => (await post('who', body, { 'x-name': name })).json());
    await until(() => expect(waiting).toHaveLength(3));
    release();
    expect(await Promise.all(answers)).toEqual(
      names.map((name) => ({ name, trail: ['guard', 'handler'], same: true })),
    );
    await until(() => expect(disposed.toSorted()).toEqual(names));
    expect(await (await fetch(url, { headers: { 'x-name': 'di' } })).text()).toBe('di');
    expect(controllers).toBe(1);
  });

  it("runs Nest's middleware in the same scope", async () => {
    const answer = post('who', { padding: 'x'.repeat(90_000) }, { 'x-early': '1' });
    await until(() => expect(waiting).toHaveLength(1));
    release();
    expect((await (await answer).json()).trail).toEqual(['middleware', 'guard', 'handler']);
  });

  it.each(['x-batch', 'x-hook'])('keeps its own scope after a callback (%s)', async (header) => {
    const ask = async (name) => {
      const headers = { 'x-name': name, 'x-early': '1', [header]: '1' };
      return (await post('who', {}, headers)).json();
    };
    const answers = Promise.all([ask('eve'), ask('fay')]);
    await until(() => expect(waiting).toHaveLength(2));
    release();
    expect(await answers).toMatchObject(
      ['eve', 'fay'].map((name) => ({ name, trail: ['middleware', 'guard', 'handler'] })),
    );
  });

  it('keeps the stream of a pipelined response in its own scope', async () => {
    pipeline(['POST /who', 'first'], ['GET /rows', 'second']);
    await until(() => expect(waiting.length && streamed.length).toBeTruthy());
    release();
    await vi.waitFor(() => expect(streamed).toEqual(Array(4).fill('second')), 4000);
  });

  it("calls a pipelined response's writer back in its own context", async () => {
    pipeline(['POST /who', 'first'], ['GET /chunk', 'second']);
    await until(() => expect(waiting.length && written.length).toBeTruthy());
    release();
    await until(() => expect(written).toHaveLength(3));
    expect(written.toSorted()).toEqual(['begun', 'drain: second own', 'written: second own']);
  });

  it('closes the scopes of pipelined requests whose client has gone', async () => {
    const socket = pipeline(
      ['POST /who', 'ahead'],
      ['GET /', 'answered'],
      ['POST /who', 'working'],
      ['GET /', 'unopened', 'x-slow: 1\r\n'],
    );
    await until(() => expect(waiting).toHaveLength(3));
    socket.destroy();
    await until(() => expect(waiting[0].request.socket.closed).toBe(true));
    await fetch(url);
    expect(disposed).not.toContain('working');
    release();
    const all = expect.arrayContaining(['ahead', 'answered', 'working', 'unopened']);
    await vi.waitFor(() => expect(disposed).toEqual(all), 2000);
  });

  it("disposes outside the handler's transaction, though the answer was sent in it", async () => {
    await fetch(`${url}/undone`, { headers: { 'x-name': 'noted' } });
    const visits = () => db.query(sql`select name from visit`);
    await vi.waitFor(async () => expect(await visits()).toEqual([{ name: 'noted' }]), 2000);
  });

  it('closes the scope of a client that left before it opened', async () => {
    const client = new AbortController();
    const headers = { 'x-name': 'early', 'x-slow': '1' };
    const answer = fetch(url, { headers, signal: client.signal }).catch(() => {});
    await until(() => expect(waiting).toHaveLength(1));
    client.abort();
    await answer;
    await until(() => expect(waiting[0].request.socket.closed).toBe(true));
    release();
    await until(() => expect(disposed).toContain('early'));
  });

  it('keeps the scope for a handler whose client has gone', async () => {
    const client = new AbortController();
    const answer = post('who', {}, { 'x-name': 'gone' }, client.signal).catch(() => {});
    await until(() => expect(waiting).toHaveLength(1));
    client.abort();
    await answer;
    await until(() => expect(waiting[0].request.socket.closed).toBe(true));
    await fetch(url);
    expect(disposed).not.toContain('gone');
    release();
    await until(() => expect(disposed).toContain('gone'));
  });

  it('carries a transaction across the bridge', async () => {
    expect((await post('orders', { text: 'bad' })).status).toBe(500);
    expect((await post('orders', { text: 'good' })).status).toBe(201);
    expect(await db.query(sql`select text from line`)).toEqual([
      { text: 'good' },
      { text: 'audit good' },
    ]);
  });
});
