import { selfSigned } from '@tenon-tools/test-servers/self-signed';
import { generateKeyPairSync } from 'node:crypto';
import { afterAll, expect, it } from 'vitest';
import { hello, open, pair, rejection, serve } from './support.js';

const certificate = selfSigned();
afterAll(certificate.remove);
const ca = certificate.certFile;
const pem = (...args) =>
  generateKeyPairSync(...args).privateKey.export({ type: 'pkcs8', format: 'pem' });
const dkim = {
  domainName: 'example.com',
  keySelector: 'a',
  privateKey: pem('rsa', { modulusLength: 1024 }),
};

it.each([
  ['tls.required', { url: 'transport:', tls: { required: true } }],
  ['password', { url: 'transport:', password: 's3cret' }],
  ['options.dkim', { url: 'transport:', options: { dkim } }],
  ['privateKey', { options: { dkim: { ...dkim, privateKey: 'conf/s3cret.pem' } } }],
  ['privateKey', { options: { dkim: { keys: [{ ...dkim, privateKey: pem('ed25519') }] } } }],
  ['keySelector', { options: { dkim: { ...dkim, keySelector: undefined } } }],
  ['requireTLS?', { options: { requireTls: true } }],
  ['options.minVersion', { options: { minVersion: 'TLSv1.3' } }],
  ['options.secured', { options: { secured: true } }],
  ['options.auth', { options: { auth: { username: 'a', password: 's3cret' } } }],
  ['options.auth', { username: 'a', password: 's3cret', options: { auth: { user: 'b' } } }],
  ['tls.ca', { tls: { ca, rejectUnauthorized: false } }],
  [
    'tls.rejectUnauthorized',
    { tls: { rejectUnauthorized: true }, options: { tls: { rejectUnauthorized: false } } },
  ],
  ['tls.ca', { tls: { ca }, options: { tls: { ca: 'other' } } }],
])('refuses settings in which %s cannot take effect, before it connects', async (name, given) => {
  const server = await serve();
  const { code, message } = await rejection(open({ url: server.url, ...given }));
  expect([code, server.connections]).toEqual(['INVALID_SETTINGS', 0]);
  expect(message).toContain(name);
  expect(message).not.toMatch(/s3cret|BEGIN/);
});

it('takes them with memory:, which sends nothing', async () => {
  const { mailer } = await open({ url: 'memory:', password: 'x', tls: { required: true } });
  expect((await mailer.send(hello)).accepted).toEqual([hello.to]);
});

it.each([{ ca }, { servername: 'example.com' }])('needs TLS to check %j', async (tls) => {
  expect((await rejection(pair({}, { tls, required: false }))).code).toBe('MAIL_TLS');
  await pair({}, { tls: { ...tls, required: false } });
});

it.each([{ ca: 'a' }, { servername: 'example.com' }, { cert: 'a' }])(
  'needs TLS for %j under options.tls',
  async (tls) => {
    expect((await rejection(pair({}, { options: { tls } }))).code).toBe('MAIL_TLS');
    await pair({}, { options: { tls }, tls: { required: false } });
  },
);

it('does not start with a login that the server has no way to take', async () => {
  const settings = { username: 'a', password: 'b', tls: { ca } };
  const { code, message } = await rejection(pair({ tls: certificate }, settings));
  expect([code, message]).toEqual(['MAIL_AUTH', expect.stringContaining('options.forceAuth')]);
  const { mailer } = await pair(
    { tls: certificate },
    { ...settings, options: { forceAuth: false } },
  );
  expect((await mailer.send(hello)).accepted).toEqual([hello.to]);
});

// If this fails after an upgrade of nodemailer, see hook.ts.
it.each([{}, { dkim }])('knows whether a message had left when the line broke', async (options) => {
  let broken = 0;
  const hooks = {
    onRecipient: () => (broken++ ? undefined : 'hang up'),
    onMessage: () => 'hang up',
  };
  const { mailer, server } = await pair(hooks, { options: { ...options, maxRequeues: 0 } });
  expect((await rejection(mailer.send(hello))).code).toBe('MAIL_OUTCOME_UNKNOWN');
  expect(server.messages.map(({ raw }) => raw.includes('DKIM-Signature'))).toEqual([
    'dkim' in options,
  ]);
});
