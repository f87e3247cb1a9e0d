import { generateKeyPairSync } from 'node:crypto';
import MimeNode from 'nodemailer/lib/mime-node';
import { expect, it, onTestFinished } from 'vitest';
import { hello, open, pair, rejection } from './support.js';

it('does not start on a nodemailer that lacks what internals.ts uses', async () => {
  const { createReadStream } = MimeNode.prototype;
  onTestFinished(() => void Object.assign(MimeNode.prototype, { createReadStream }));
  MimeNode.prototype.createReadStream = undefined;
  expect((await rejection(open({ url: 'memory:' }))).code).toBe('MAIL_DRIVER');
});

it('gives each of the options the type that nodemailer takes', async () => {
  const options = { ignoreTLS: 'off', debug: 'false', name: 7, tls: { rejectUnauthorized: 'no' } };
  const { transport } = await pair({}, { options });
  expect(transport.options).toMatchObject({
    ignoreTLS: false,
    debug: false,
    name: '7',
    tls: { rejectUnauthorized: false },
  });
});

it.each([
  { auth: '', requireTLS: 0, tls: { servername: false } },
  { auth: false, requireTLS: '', tls: null },
])('takes %j as nodemailer does', async (options) => {
  const { mailer } = await pair({}, { options });
  expect((await mailer.send(hello)).accepted).toEqual([hello.to]);
});

it('signs with a selector that is a number, in a list of keys', async () => {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
  const keys = [{ domainName: 'example.com', keySelector: 2024, privateKey }];
  const { mailer, server } = await pair({}, { options: { dkim: { keys } } });
  await mailer.send(hello);
  expect(server.messages[0].raw).toContain('s=2024;');
});
