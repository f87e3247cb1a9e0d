import { until } from '@tenon-tools/test-servers';
import { launchSmtp } from '@tenon-tools/test-servers/smtp';
import { createTransport } from 'nodemailer';
import { Readable } from 'node:stream';
import { describe, expect, it, vi } from 'vitest';
import { hello, open, pair, rejection, serve } from './support.js';

const [ada, bob, eve] = ['ada', 'bob', 'eve'].map((user) => `${user}@example.com`);

it('shares a bounded pool of connections', async () => {
  const { mailer, server } = await pair({}, { pool: { max: 2 } });
  const before = server.connections;
  await Promise.all(Array.from({ length: 30 }, () => mailer.send(hello)));
  expect([server.messages.length, server.connections - before]).toEqual([30, 2]);
});

it('names rejected recipients, and tries again only for the deferred', async () => {
  const seen = [];
  const { mailer, server } = await pair({
    onRecipient(address) {
      const first = !seen.includes(address);
      seen.push(address);
      if (address === eve) return '550 No such user';
      if (address === bob && first) return '450 Greylisted';
    },
  });
  expect(await mailer.send({ ...hello, to: [ada, bob, eve] })).toMatchObject({
    accepted: [ada, bob],
    rejected: [eve],
    reasons: { [eve]: '550 No such user' },
  });
  expect(server.messages.map(({ to }) => to)).toEqual([[ada], [bob]]);
  expect(seen).toEqual([ada, bob, eve, bob]);
});

it('rejects when nobody is accepted, and names them', async () => {
  const onRecipient = vi.fn(() => '550 No such user');
  const { mailer } = await pair({ onRecipient });
  const error = await rejection(mailer.send({ ...hello, to: [ada, bob] }));
  expect(error.code).toBe('MAIL_REJECTED');
  expect(error.message).toContain(`${ada} (550 No such user), ${bob}`);
  expect(onRecipient).toHaveBeenCalledTimes(2);
});

it.each([
  ['451 Try later', 'MAIL_DEFERRED', 3],
  ['554 Spam', 'MAIL_REJECTED', 1],
  ['hang up', 'MAIL_OUTCOME_UNKNOWN', 1],
])('after "%s" gives %s, having tried %i times', async (reply, code, tries) => {
  const onMessage = vi.fn(() => reply);
  const { mailer, close } = await pair({ onMessage });
  // On a used connection, which the pool itself is readier to try again.
  onMessage.mockReturnValueOnce(undefined);
  await mailer.send(hello);
  onMessage.mockClear();
  expect((await rejection(mailer.send(hello))).code).toBe(code);
  await close();
  expect(onMessage).toHaveBeenCalledTimes(tries);
});

it('waits longer before each retry, and sends the same message', async () => {
  const tries = [];
  const onMessage = ({ raw }) =>
    tries.push({ raw, at: Date.now() }) < 3 ? '451 Later' : undefined;
  const { mailer } = await pair({ onMessage }, { retry: { delay: 100 } });
  const attachments = [{ content: Readable.from(['streamed once']) }];
  const { messageId } = await mailer.send({ ...hello, attachments });
  expect(tries[1].at - tries[0].at).toBeGreaterThanOrEqual(95);
  expect(tries[2].at - tries[1].at).toBeGreaterThanOrEqual(195);
  for (const part of [messageId, btoa('streamed once')]) expect(tries[2].raw).toContain(part);
});

it('does not send again when the answer never comes', async () => {
  const onMessage = vi.fn(() => new Promise(() => {}));
  const { mailer } = await pair({ onMessage }, { sendTimeout: '2s' });
  expect((await rejection(mailer.send(hello))).code).toBe('MAIL_OUTCOME_UNKNOWN');
  expect(onMessage).toHaveBeenCalledOnce();
});

describe('when the server', () => {
  it('is killed, it fails, then recovers unaided', async () => {
    const server = await serve({}, launchSmtp);
    const { mailer } = await open({ url: server.url });
    await mailer.send(hello);
    await server.kill();
    expect((await rejection(mailer.send(hello))).code).toBe('MAIL_CONNECTION');
    await server.restart();
    await mailer.send(hello);
    expect(server.messages()).toHaveLength(2);
  });

  it('is frozen, every call ends by the deadline, and none is delivered late', async () => {
    const server = await serve({}, launchSmtp);
    const { mailer } = await open({ url: server.url, sendTimeout: '1s', pool: { max: 2 } });
    await until(() => mailer.send(hello));
    server.freeze();
    const late = Array.from({ length: 20 }, () => mailer.send({ ...hello, subject: 'Late' }));
    for (const error of await Promise.all(late.map(rejection)))
      expect(error.code).toBe('MAIL_CONNECTION');
    server.thaw();
    await until(() => mailer.send(hello));
    expect(server.messages().filter(({ raw }) => raw.includes('Late'))).toEqual([]);
  });
});

describe('on another transport', () => {
  it.each([
    [new Error('connect ECONNREFUSED'), 'MAIL_CONNECTION', 3],
    [Object.assign(new Error('Slow down'), { responseCode: 421 }), 'MAIL_DEFERRED', 3],
    [new Error('socket hang up'), 'MAIL_OUTCOME_UNKNOWN', 1],
  ])('takes "%s" as %s', async (error, code, tries) => {
    const send = vi.fn((_mail, done) => done(error));
    const transport = createTransport({ name: 'api', version: '1', send });
    const { mailer } = await open({ url: 'transport:' }, { transport });
    expect((await rejection(mailer.send(hello))).code).toBe(code);
    expect(send).toHaveBeenCalledTimes(tries);
  });
});
