import MimeNode from 'nodemailer/lib/mime-node';
import { expect, it, onTestFinished } from 'vitest';
import { open, pair, rejection } from './support.js';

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
