import { createInjector, defineModule, secret } from '@tenon/core';
import {
  isSecretField,
  maskSettings,
  parseSettings,
  redactUrl,
  rememberSecrets,
  scrub,
} from '@tenon/core/kit';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { thrown, wire } from './support.js';

const shown = (schema, input) => maskSettings(parseSettings(schema, input, 'pay'), schema);
const seal = secret(z.string());
const base64 = (text) => Buffer.from(text).toString('base64');

describe('printed settings', () => {
  it.each([
    ['wrappers', seal.min(3).optional(), 'lily', '***'],
    ['a pipe', z.string().pipe(seal), 'lily', '***'],
    ['a tuple', z.tuple([z.string(), seal]), ['a', 'lily'], ['a', '***']],
    ['an encoding', z.object({ seal }).transform((s) => base64(s.seal)), { seal: 'lily' }, '***'],
    [
      'a renaming, whose other results stay',
      z.object({ seal, id: z.string() }).transform((s) => ({ head: s.seal.slice(0, 3), to: s.id })),
      { seal: 'lily', id: 'a1' },
      { head: '***', to: 'a1' },
    ],
    [
      'a check of its form',
      z.object({ seal: seal.regex(/^sk_\d+z$/) }).transform((s) => ({ head: base64(s.seal) })),
      { seal: 'sk_1z' },
      { head: '***' },
    ],
    ['a parsed URL', z.string().transform((url) => new URL(url).password), 'x://u:rose@h', '***'],
  ])('mask a secret through %s', (_name, one, given, expected) => {
    expect(shown(z.object({ one }), { one: given })).toEqual({ one: expected });
  });

  it('mask a secret that is written into another setting', () => {
    const schema = z.object({ seal, a: z.string(), b: z.string() });
    expect(shown(schema, { seal: 'aster', a: 'x-aster', b: 'faster' })).toEqual({
      seal: '***',
      a: 'x-***',
      b: 'faster',
    });
  });

  it('go by names', () => {
    const masked = maskSettings({ signingKey: 'a', Authorization: 'b', sortKey: 'c', pwd: 'd' });
    expect(masked).toEqual({ signingKey: '***', Authorization: '***', sortKey: 'c', pwd: '***' });
  });
});

describe('texts', () => {
  it.each([
    'at file:///app/node_modules/@shop/pay/index.js:1:1',
    'at file:///C:/app/node_modules/@shop/pay/index.js:1:1',
    'at file:///app/node_modules/.pnpm/pg@8.1.0/node_modules/pg/index.js:1:1',
    'GET https://example.com:8443/@ann',
    'GET https://example.com/users/ann@example.com',
    'Bearer token missing',
  ])('stay readable: %s', (text) => expect(scrub(text)).toBe(text));

  it.each([
    ['x://u:p/a@ss@h/db', 'x://u:***@h/db'],
    ['x://u:12/34@h', 'x://u:***@h'],
    ['x://t0ken@h/a', 'x://***@h/a'],
  ])('lose the credentials of %s', (url, expected) => expect(redactUrl(url)).toBe(expected));

  it('lose what the settings hold, and what a module remembers', () => {
    parseSettings(z.object({ url: z.string() }), { url: 'x://u:dahlia%2F9@h' }, 'db');
    rememberSecrets({ token: 'peony-42', tokenFile: 'conf/token-1' });
    expect(scrub('dahlia/9, peony-42, conf/token-1, Basic dTpw0w==')).toBe(
      '***, ***, conf/token-1, Basic ***',
    );
  });

  it('lose what a transform makes from a secret, and keep what it makes from the rest', () => {
    const schema = z
      .object({ seal, user: z.string(), zone: z.string().default('north-1') })
      .transform((s) => ({
        login: base64(`${s.user}:${s.seal}`),
        to: `${s.user}@shop`,
        zone: s.zone,
      }));
    const { login } = parseSettings(schema, { seal: 'tulip', user: 'ann' }, 'pay');
    expect(scrub(`${login} of ann@shop in north-1`)).toBe('*** of ann@shop in north-1');
  });

  it('keep defaults, and what only tells of a secret, when no other secret would be accepted', () => {
    const schema = z.object({
      seal: seal.refine((text) => text === 'crocus-7'),
      zone: z.string().default('south-2'),
      cookie: z.object({ domain: z.string() }),
    });
    parseSettings(schema, { seal: 'crocus-7', cookie: { domain: 'shop.example' } }, 'pay');
    expect(scrub('crocus-7 south-2 shop.example')).toBe('*** south-2 shop.example');
  });

  it("lose what lies under a secret's name, though its own name ends as `maxAge` does", () => {
    const tokens = { storage: 'daisy-11', profile: 'daisy-22', maxAge: '30 days' };
    parseSettings(z.object({ tokens: z.record(z.string(), z.string()) }), { tokens }, 'pay');
    expect(scrub('daisy-11, daisy-22, 30 days')).toBe('***, ***, 30 days');
  });

  it('lose a secret that a module or a constructor puts in its error', () => {
    const failing = defineModule({
      name: 'pay',
      settings: z.object({ seal }),
      configure(_binder, { settings }) {
        throw new Error(`cannot use ${settings.seal}`);
      },
    });
    const config = { pay: { seal: 'iris' } };
    expect(thrown(() => createInjector({ modules: [failing], config })).message).toContain(
      'use ***',
    );
    const injector = wire((b) => b.bind(Object).toFactory([], () => JSON.parse('x://u:pw@h')));
    expect(thrown(() => injector.get(Object)).message).not.toContain(':pw@');
  });
});

it('a number that is marked secret is masked in text too', () => {
  const settings = z.object({ pin: secret(z.int()), maxTokens: z.int() });
  createInjector({
    modules: [{ name: 'bank', settings, configure() {} }],
    config: { bank: { pin: 73_519_246, maxTokens: 200_000 } },
  });
  expect(scrub('73519246 of 200000')).toBe('*** of 200000');
});

it('a field with a doubtful name is secret only when it holds a secret setting', () => {
  parseSettings(z.object({ salt: z.string() }), { salt: 'fern' }, 'hash');
  const hidden = (value) => (name) => isSecretField(name, value);
  const certain = ['password', 'smtpPass', 'pwd', 'refresh_token', 'encryptionKey', 'set-cookie'];
  const doubtful = ['key', 'salt', 'tokenCount', 'jobKey', 'bypass', 'cookieName'];
  const names = [...certain, ...doubtful, 'plant'];
  expect(names.filter(hidden('covers/1.png'))).toEqual(certain);
  expect(names.filter(hidden('fern'))).toEqual([...certain, ...doubtful]);
});
