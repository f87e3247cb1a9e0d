// The model: each piece of a request's code sees that request, and its scope closes once, after the
// last piece that the request waits for. Work that it does not wait for is refused after that.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '@tenon-tools/test-servers';
import { Injector, key, provider } from '@tenon/core';
import { logFields } from '@tenon/core/kit';
import { Controller, HttpRequest } from '@tenon/http';
import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { serve } from './support.js';

it('enters async context once on the way to a handler', async () => {
  const { call } = await serve((binder) =>
    binder
      .addTo(Controller)
      .toValue({ routes: (app) => app.get('/', async () => run.mock.calls.length) }),
  );
  const run = vi.spyOn(AsyncLocalStorage.prototype, 'run');
  onTestFinished(() => run.mockRestore());
  expect(await call('/')).toEqual([200, 1]);
});

const HOOKS = ['onRequest', 'preHandler', 'onSend', 'onResponse'];
const steps = fc.array(
  fc.constantFrom('wait', 'parallel', 'unawaited', 'inner scope', 'inner request'),
  { maxLength: 3 },
);
const plan = fc.record({
  ...Object.fromEntries([...HOOKS, 'handler'].map((place) => [place, steps])),
  style: fc.constantFrom('async', 'callback', 'shared callback'),
  answer: fc.constantFrom('value', 'error', 'send', 'stream', 'endless stream'),
  cutAt: fc.constantFrom(undefined, 'onRequest', 'preHandler', 'handler', 'onSend', 'stream'),
});

it("a request's code has its own scope, until the last of it has ended", async () => {
  const Caller = key('Caller');
  const runs = new Map();
  const faults = [];
  let strays = 0;
  let shared;

  function routes(app, caller, injector) {
    const runOf = (request) => runs.get(request.headers['x-request-id']);
    function look(run, where, mayBeLate = false) {
      try {
        const seen = [caller().id, logFields().reqId];
        if (seen.some((id) => id !== run.id)) faults.push({ run, where, seen });
      } catch ({ code }) {
        if (!(mayBeLate && run.closes && code === 'SCOPE_CLOSED'))
          faults.push({ run, where, code });
      }
    }
    async function step(run, place, kind) {
      const later = (ms, mayBeLate) =>
        sleep(ms).then(() => look(run, `${place} ${kind}`, mayBeLate));
      if (kind === 'wait') await later(1);
      else if (kind === 'parallel') await Promise.all([later(0), later(3)]);
      else if (kind === 'unawaited') {
        strays++;
        void later(8, true).then(() => strays--);
      } else if (kind === 'inner scope') {
        const scope = injector.createScope().set(HttpRequest, { id: 'inner' });
        const { id } = await scope.run(() => sleep(1).then(caller));
        if (id !== 'inner') faults.push({ run, where: kind, seen: id });
        scope.close();
      } else {
        const { body } = await app.inject({ url: '/who', headers: { 'x-request-id': 'inner' } });
        if (body !== 'inner') faults.push({ run, where: kind, seen: body });
      }
    }
    async function perform(run, place) {
      look(run, place);
      if (run.cutAt === place) await (run.socket.destroy(), sleep(3));
      for (const kind of run[place] ?? []) await step(run, place, kind);
      look(run, `the end of ${place}`);
    }
    /** Gives the work as a promise, or through `done`, perhaps from another request's context. */
    function inStyle(run, work, done) {
      if (run.style === 'async') return work;
      shared ??= new AsyncResource('socket');
      void work.then(run.style === 'callback' ? () => done() : () => shared.runInAsyncScope(done));
    }
    async function* rows(run) {
      try {
        for (let i = 0; i < 2 || run.answer === 'endless stream'; i++) {
          yield 'row';
          if (run.cutAt === 'stream' || i === 2) run.socket.destroy();
          await sleep(1);
        }
      } finally {
        await sleep(2);
        look(run, "a stream's clean-up");
      }
    }

    app.get('/who', () => caller().id);
    for (const style of ['async', 'callback']) {
      const hookFor = (place) => {
        const work = (request) => perform(runOf(request), place);
        if (style === 'async') return work;
        const hook = (request, _, done) => inStyle(runOf(request), work(request), done);
        return place === 'onSend' ? (request, reply, _, done) => hook(request, reply, done) : hook;
      };
      const hooks = Object.fromEntries(HOOKS.map((place) => [place, hookFor(place)]));
      app.get(`/${style}`, hooks, (request, reply) => {
        const run = runOf(request);
        const answer = () => {
          if (run.answer === 'error') return new Error('planned');
          return run.answer.endsWith('stream') ? Readable.from(rows(run)) : 'ok';
        };
        const work = perform(run, 'handler');
        if (style === 'callback') return void work.then(() => void reply.send(answer()));
        return work.then(() => (run.answer === 'send' ? reply.send('ok') : answer()));
      });
    }
  }

  const { port } = await serve((binder) => {
    const closing = (run) => () => void (run && run.closes++);
    binder
      .bind(Caller)
      .toFactory([HttpRequest], ({ id }) => ({ id, [Symbol.dispose]: closing(runs.get(id)) }))
      .scoped();
    binder.addTo(Controller).toFactory([provider(Caller), Injector], (...parts) => ({
      routes: (app) => routes(app, ...parts),
    }));
  });

  const plans = fc.sample(plan, { seed: 25, numRuns: 400 });
  while (plans.length) {
    const batch = plans.splice(0, 20).map((one) => {
      const run = { ...one, id: `r${runs.size}`, closes: 0 };
      const socket = connect(port, '127.0.0.1').on('error', () => {});
      runs.set(run.id, Object.defineProperty(run, 'socket', { value: socket.resume() }));
      const path = run.style === 'async' ? 'async' : 'callback';
      socket.write(`GET /${path} HTTP/1.1\r\nhost: a\r\nx-request-id: ${run.id}\r\n\r\n`);
      return run;
    });
    await until(() => batch.every(({ closes }) => closes) && !strays, 'scopes', 3000).catch(
      () => {},
    );
    for (const run of batch) run.socket.destroy();
    expect(faults).toEqual([]);
    expect(batch.filter(({ closes }) => closes !== 1)).toEqual([]);
  }
});
