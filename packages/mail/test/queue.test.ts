import { runNode, until } from '@tenon-tools/test-servers';
import { launchSmtp } from '@tenon-tools/test-servers/smtp';
import { Ambient } from '@tenon/core/kit';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { capturingLogger, hello, open, pair, rejection, serve } from './support.js';

const numbered = (count) =>
  Array.from({ length: count }, (_, i) => ({ ...hello, subject: `n${i}` }));
const subjects = (mails) => mails.map(({ raw }) => /^Subject: (.*)\r$/m.exec(raw)[1]).sort();

it('delivers 200 queued messages on close, each once, though some are deferred', async () => {
  let seen = 0;
  const onMessage = () => (++seen % 10 === 0 && seen < 100 ? '451 Later' : undefined);
  const { mailer, server, close } = await pair({ onMessage }, { closeTimeout: '50s' });
  const messages = numbered(200);
  // Not awaited: a message counts from the call on.
  for (const message of messages) void mailer.enqueue(message);
  await close();
  expect(subjects(server.messages)).toEqual(messages.map(({ subject }) => subject).sort());
  expect((await rejection(mailer.enqueue(hello))).code).toBe('MAIL_CLOSED');
});

it('rides out a restart of the server', async () => {
  const server = await serve({}, launchSmtp);
  const settings = { retry: { delay: 50, maxDelay: 200 }, queue: { attempts: 1000 } };
  const { mailer } = await open({ url: server.url, ...settings });
  await server.kill();
  for (const message of numbered(3)) await mailer.enqueue(message);
  await server.restart();
  await mailer.flush();
  expect(subjects(server.messages())).toEqual(['n0', 'n1', 'n2']);
});

it('lets no deferred message hold up the rest, or the close', async () => {
  let deferred = false;
  const onMessage = () => (deferred ? undefined : ((deferred = true), '451 Later'));
  const settings = {
    pool: { max: 1 },
    retry: { delay: '1h', maxDelay: '1h' },
    closeTimeout: '50s',
  };
  const { mailer, server, close } = await pair({ onMessage }, settings);
  for (const message of numbered(2)) await mailer.enqueue(message);
  await until(() => server.messages.length);
  expect(subjects(server.messages)).toEqual(['n1']);
  await close();
  expect(subjects(server.messages)).toEqual(['n0', 'n1']);
});

it.each([
  [{ max: 2 }, 'queue.max)'],
  [{ maxSize: 20 }, 'queue.maxSize'],
])('refuses a message past %j, until there is room', async (queue, limit) => {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const { mailer, server } = await pair({ onMessage: () => held }, { queue });
  await mailer.enqueue(hello);
  await mailer.enqueue(hello);
  const error = await rejection(mailer.enqueue(hello));
  expect([error.code, error.message]).toEqual(['MAIL_QUEUE_FULL', expect.stringContaining(limit)]);
  release();
  await mailer.flush();
  await mailer.enqueue(hello);
  await mailer.flush();
  expect(server.messages).toHaveLength(3);
});

it('reports all that a frozen server did not take, in a form that can be sent again', async () => {
  const server = await serve({}, launchSmtp);
  const logger = capturingLogger();
  const unsent = [];
  const onUnsent = [() => Promise.reject(new Error('no disk')), (one) => unsent.push(one)];
  const { mailer, close } = await open(
    { url: server.url, closeTimeout: 100 },
    { logger, onUnsent },
  );
  server.freeze();
  const message = { ...hello, subject: 'Code 4711', attachments: [{ content: 'file' }] };
  const queued = await Promise.all(Array.from({ length: 20 }, () => mailer.enqueue(message)));
  await close();

  const ids = (list) => list.map(({ messageId }) => messageId).sort();
  expect(ids(unsent)).toEqual(ids(queued));
  expect(ids(logger.lines.filter(({ code }) => code === 'MAIL_CONNECTION'))).toEqual(ids(queued));
  expect(JSON.stringify(logger.lines)).not.toContain('Code 4711');
  const spare = await open({ url: 'memory:' });
  await spare.mailer.send(unsent[0].message);
  expect(spare.outbox.messages[0]).toMatchObject({ subject: 'Code 4711', attachments: [{}] });
});

it("reports a rejected recipient, outside the caller's ambient state", async () => {
  const transaction = new Ambient();
  const heard = [];
  const onUnsent = [
    ({ recipients, error }) => heard.push(recipients, error.code, transaction.get()),
  ];
  const onRecipient = (address) => (address === hello.to ? undefined : '550 Unknown');
  const { mailer } = await pair({ onRecipient }, {}, { onUnsent });
  await transaction.run('open', () => mailer.enqueue({ ...hello, cc: 'eve@example.com' }));
  await mailer.flush();
  expect(heard).toEqual([['eve@example.com'], 'MAIL_REJECTED', undefined]);
});

it('leaves no socket or timer after 200 starts and stops', async () => {
  const server = await serve();
  const child = runNode([join(import.meta.dirname, 'fixtures/cycles.js'), server.url]);
  expect([await child.exit, child.output]).toEqual([0, '[]\n']);
  expect(server.messages).toHaveLength(200);
});
