import { freePort } from '@tenon-tools/test-servers';
import { launchSmtp, startSmtp } from '@tenon-tools/test-servers/smtp';
import {
  createInjector,
  defineModule,
  HealthCheck,
  Lifecycle,
  listOf,
  Logger,
  named,
} from '@tenon/core';
import mail, { Mailer, MailRenderer, MailTransport, Outbox, UnsentMailHandler } from '@tenon/mail';
import { createTransport } from 'nodemailer';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { BASE, capturingLogger, folder, hello, serve } from './support.js';

const binding = (configure) => defineModule({ name: 'test', configure });

function wire(instances, { modules = [], ...options } = {}) {
  const entries = Object.entries(instances).map(([name, one]) => [name, { ...BASE, ...one }]);
  const config = { mail: Object.fromEntries(entries) };
  const injector = createInjector({ modules: [mail, ...modules], config, ...options });
  onTestFinished(() => injector.stop());
  return injector;
}

async function start(...args) {
  const injector = wire(...args);
  await injector.start();
  return injector;
}

it('binds each mailer, and an outbox that shows queued mail at once', async () => {
  const root = folder();
  const app = await start({ default: { url: 'memory:' }, news: { url: 'file:out' } }, { root });
  await app.get(named(Mailer, 'news')).send(hello);
  await app.get(Mailer).enqueue({ ...hello, to: 'Ada <ada@example.com>' });
  expect(app.get(Outbox).messages).toMatchObject([{ ...hello, to: ['ada@example.com'] }]);
  expect(readdirSync(join(root, 'out'))).toEqual([expect.stringMatching(/\.eml$/)]);
  expect(app.get(MailTransport)).toBe(app.get(named(MailTransport, 'default')));
  app.get(Outbox).clear();
  expect(app.get(Outbox).messages).toEqual([]);
});

it('warns in prod when no mail would leave', async () => {
  const logger = capturingLogger();
  const modules = [binding((binder) => binder.bind(Logger).toValue(logger))];
  await start({ default: { url: 'memory:' } }, { modules, mode: 'prod' });
  expect(logger.lines).toMatchObject([{ message: 'mail.default is memory:, so no mail leaves.' }]);
});

it('fails to start on a folder that it cannot write to', async () => {
  const root = folder({ taken: 'a file' });
  await expect(start({ default: { url: 'file:taken/mail' } }, { root })).rejects.toThrow('ENOTDIR');
});

it('sends through a transport that the app binds', async () => {
  const sent = [];
  const send = ({ data }, done) => done(null, sent.push(data.subject) && {});
  const transport = createTransport({ name: 'api', version: '1', send });
  const modules = [binding((b) => b.bind(named(MailTransport, 'default')).toValue(transport))];
  const app = await start({ default: { url: 'transport:' } }, { modules });
  expect((await app.get(Mailer).send(hello)).accepted).toEqual([hello.to]);
  expect(sent).toEqual(['Hello']);
  expect(() => wire({ default: { url: 'transport:' } })).toThrow(/MISSING_BINDING.*MailTransport/);
});

it('uses a bound renderer, and a named one before it', async () => {
  const renderer = (text) => ({ render: (subject) => ({ subject, text }) });
  const renderers = binding((binder) => {
    binder.bind(MailRenderer).toValue(renderer('shared'));
    binder.bind(named(MailRenderer, 'b')).toValue(renderer('own'));
  });
  const app = await start(
    { a: { url: 'memory:' }, b: { url: 'memory:' } },
    { modules: [renderers] },
  );
  for (const [name, text] of Object.entries({ a: 'shared', b: 'own' })) {
    await app.get(named(Mailer, name)).send({ to: hello.to, template: 't' });
    expect(app.get(named(Outbox, name)).messages).toMatchObject([{ subject: 't', text }]);
  }
});

it.each([
  ['dev', 'edited'],
  ['prod', 'first'],
])('in %s, sends the %s template after an edit', async (mode, text) => {
  const root = folder({ 'templates/mail/a.txt': 'first' });
  const app = await start({ default: { url: 'memory:' } }, { root, mode });
  const send = () => app.get(Mailer).send({ to: hello.to, subject: 'Hi', template: 'a' });
  await send();
  writeFileSync(join(root, 'templates/mail/a.txt'), 'edited');
  await send();
  expect(app.get(Outbox).messages[1].text).toBe(text);
});

it('in dev, reads a template once for a burst, and again once it has failed', async () => {
  const root = folder({ 'templates/mail/a.txt': '{{typo}}' });
  const app = await start({ default: { url: 'memory:' } }, { root, mode: 'dev' });
  const send = () => app.get(Mailer).send({ to: hello.to, subject: 'Hi', template: 'a' });
  await expect(send()).rejects.toThrow('typo');
  await Promise.all(
    ['first', 'second'].map((text) => {
      writeFileSync(join(root, 'templates/mail/a.txt'), text);
      return send();
    }),
  );
  expect(app.get(Outbox).messages.map(({ text }) => text)).toEqual(['first', 'first']);
});

it.each([Mailer, named(Mailer, 'default')])(
  'contacts no server once %o is replaced',
  async (key) => {
    const server = await serve();
    const overrides = [binding((binder) => binder.bind(key).toValue({}))];
    const app = await start({ default: { url: server.url } }, { overrides, mode: 'prod' });
    expect([server.connections, app.get(listOf(HealthCheck))]).toEqual([0, []]);
  },
);

it('sends what a dependent queues as it stops, and tells handlers of the rest', async () => {
  const server = await serve({ onRecipient: (to) => (to === hello.to ? undefined : '550 No') });
  const unsent = [];
  class Farewell {
    static inject = [Mailer, Lifecycle];
    constructor(mailer, lifecycle) {
      lifecycle.onStop(() => mailer.enqueue({ ...hello, cc: 'eve@example.com' }));
    }
  }
  const module = binding((binder) => {
    binder.bindClass(Farewell);
    binder.addTo(UnsentMailHandler).toValue(({ recipients }) => unsent.push(...recipients));
  });
  await (await start({ default: { url: server.url } }, { modules: [module] })).stop();
  expect([server.messages.length, unsent]).toEqual([1, ['eve@example.com']]);
});

it('fails its health check while a required server is down', async () => {
  const server = await serve();
  const [{ name, check }] = (await start({ default: { url: server.url } })).get(
    listOf(HealthCheck),
  );
  expect(name).toBe('mail.default');
  await check();
  await server.stop();
  await expect(check()).rejects.toThrow('ECONNREFUSED');
});

it('starts and stays ready without a server that is not required, then finds it', async () => {
  const port = await freePort();
  const app = await start({ default: { url: `smtp://127.0.0.1:${port}`, required: false } });
  expect(app.get(listOf(HealthCheck))).toEqual([]);
  const server = await serve({ port }, startSmtp);
  await app.get(Mailer).send(hello);
  expect(server.messages).toHaveLength(1);
});

it('stops connecting when the injector stops', async () => {
  const server = await serve({}, launchSmtp);
  server.freeze();
  const app = wire({ default: { url: server.url, connectTimeout: '1h' } });
  const starting = expect(app.start()).rejects.toMatchObject({ code: 'STOPPED' });
  await new Promise((resolve) => setTimeout(resolve, 50));
  await app.stop({ timeoutMs: 3_600_000 });
  await starting;
});
