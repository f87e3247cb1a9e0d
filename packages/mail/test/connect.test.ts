import { freePort } from '@tenon-tools/test-servers';
import { selfSigned } from '@tenon-tools/test-servers/self-signed';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { hello, open, pair, rejection, serve } from './support.js';

const certificate = selfSigned();
afterAll(certificate.remove);
const auth = { user: 'desk@example.com', password: 'p@ss/w#rd-s3cret' };
const trust = { tls: { ca: certificate.certFile } };
const implicit = { ...certificate, implicit: true };

async function failure(opening, code) {
  const error = await rejection(opening);
  expect(inspect(error, { depth: 10 })).not.toContain('s3cret');
  expect(error.code, error.message).toBe(code);
  return error.message;
}

it.each([
  ['STARTTLS', certificate],
  ['implicit TLS', implicit],
])('logs in over %s', async (_, tls) => {
  const { mailer, server } = await pair({ tls, auth }, trust);
  await mailer.send(hello);
  expect(server.messages).toMatchObject([{ secure: true, user: auth.user }]);
});

it('takes the login from settings too', async () => {
  const server = await serve({ tls: certificate, auth });
  const url = `smtp://${new URL(server.url).host}`;
  await open({ url, username: auth.user, password: auth.password, ...trust });
  expect(server.logins).toEqual([{ user: auth.user, secure: true }]);
});

it('sends no login in the clear unless told that it may', async () => {
  const server = await serve({ auth });
  const bare = `smtp://${new URL(server.url).host}`;
  for (const settings of [
    { url: server.url },
    { url: server.url, required: false },
    { url: server.url, options: { requireTLS: false, ignoreTLS: true } },
    { url: bare, options: { auth: { user: auth.user, pass: auth.password } } },
  ])
    expect(await failure(open(settings), 'MAIL_TLS')).toContain('allowInsecureAuth');
  expect(server.logins).toEqual([]);
  await open({ url: server.url, allowInsecureAuth: true });
  expect(server.logins).toEqual([{ user: auth.user, secure: false }]);
});

it('can require TLS with no login', async () => {
  await failure(pair({}, { tls: { required: true } }), 'MAIL_TLS');
});

it.each([certificate, implicit])('refuses a certificate that it does not trust', async (tls) => {
  expect(await failure(pair({ tls, auth }), 'MAIL_TLS')).toContain('tls.ca');
});

it('names a mismatch of TLS modes in either direction', async () => {
  const plain = (await serve({ tls: certificate })).url.replace('smtp:', 'smtps:');
  expect(await failure(open({ url: plain, ...trust }), 'MAIL_TLS')).toContain('Use smtp://');
  const secure = (await serve({ tls: implicit })).url.replace('smtps:', 'smtp:');
  const opening = open({ url: secure, connectTimeout: 300, ...trust });
  expect(await failure(opening, 'MAIL_CONNECTION')).toContain('use smtps://');
});

it('says that a login is wrong or missing', async () => {
  const server = await serve({ tls: certificate, auth });
  const wrong = open(
    { url: server.url.replace('s3cret', 's3cret2'), ...trust },
    { name: 'mail.a' },
  );
  expect(await failure(wrong, 'MAIL_AUTH')).toMatch(/^mail\.a .* login is missing or wrong/);
  const { mailer } = await open({ url: `smtp://${new URL(server.url).host}`, ...trust });
  await failure(mailer.send(hello), 'MAIL_AUTH');
});

it('masks a login that the server quotes back', async () => {
  const echo = createServer((socket) => {
    socket.on('error', () => {}).write('220 hi\r\n');
    socket.on('data', (line) =>
      socket.write(/^EHLO/.test(line) ? '250-hi\r\n250 AUTH PLAIN\r\n' : `535 bad: ${line}`),
    );
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void echo.close());
  await once(echo, 'listening');
  const url = `smtp://u:s3cret@127.0.0.1:${echo.address().port}`;
  const error = await rejection(open({ url, allowInsecureAuth: true }));
  expect(error.message).toContain('AUTH PLAIN ***');
  expect(inspect(error)).not.toContain(btoa('\0u\0s3cret'));
});

it('names a closed port', async () => {
  const url = `smtp://u:s3cret@127.0.0.1:${await freePort()}`;
  expect(await failure(open({ url }), 'MAIL_CONNECTION')).toContain('ECONNREFUSED');
});

it.each([
  { url: 'http://127.0.0.1' },
  { url: 'smtp://u:s3cret/x@127.0.0.1' },
  { url: 'smtp://u:s3cret@127.0.0.1?secure=true' },
  { url: 'smtp://127.0.0.1', options: { url: 'smtp://u:s3cret@127.0.0.1' } },
  { url: 'file:' },
  { url: 'memory:', from: 'nobody' },
  { url: 'memory:', pool: { max: 0 } },
  { url: 'transport:' },
])('refuses the settings %j', async (settings) => {
  await failure(open(settings), 'INVALID_SETTINGS');
});
