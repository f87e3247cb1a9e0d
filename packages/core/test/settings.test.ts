import { createInjector, defineModule, key, secret, settingsOf } from '@tenon/core';
import {
  asBytes,
  asMillis,
  decodeText,
  driverOptions,
  importDriver,
  maskSettings,
  parseDuration,
  parseSettings,
  redactUrl,
  runHealthCheck,
  scrub,
} from '@tenon/core/kit';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { codes, thrown } from './support.js';

const amount = z.union([z.number(), z.string()]);
const schema = z.strictObject({
  port: z.int().default(80),
  on: z.coerce.boolean().default(true),
  tls: z.union([z.boolean(), z.enum(['verify'])]).optional(),
  ids: z.array(z.number()).default([]),
  wait: amount.transform(asMillis).prefault('1s'),
  size: amount.transform(asBytes).optional(),
  pin: secret(z.string()).optional(),
  code: z.int().meta(secret()).optional(),
});
const shop = defineModule({ name: 'my.shop', settings: schema, configure() {} });
const read = (values, source) =>
  createInjector({ modules: [shop], config: { my: { shop: values } }, source }).get(
    settingsOf(shop),
  );

describe('settings', () => {
  it('fall back to defaults, and are injected by module or by schema', () => {
    const injector = createInjector({ modules: [shop] });
    expect(injector.get(settingsOf(schema))).toEqual({ port: 80, on: true, ids: [], wait: 1000 });
    expect(injector.get(settingsOf(shop))).toBe(injector.get(settingsOf(schema)));
  });

  it('turn text into the wanted type', () => {
    expect(
      read({
        port: ' 81',
        on: 'false',
        tls: 'off',
        ids: '1, 2',
        wait: '2 minutes',
        size: '1KiB',
        pin: '007',
      }),
    ).toEqual({
      port: 81,
      on: false,
      tls: false,
      ids: [1, 2],
      wait: 120_000,
      size: 1024,
      pin: '007',
    });
    expect(read({ ids: '[3]', tls: 'verify', pin: 1234 })).toMatchObject({
      ids: [3],
      tls: 'verify',
      pin: '1234',
    });
    expect(read({ ids: { 1: '5', 0: 4 } }).ids).toEqual([4, 5]);
    expect(read({ pin: 1.1 }, { originOf() {}, textOf: () => '1.10' }).pin).toBe('1.10');
  });

  it.each([
    { port: '' },
    { port: '0x10' },
    { port: '1.5' },
    { port: '9007199254740993' },
    { tls: 'maybe' },
    { wait: 'soon' },
    { wait: -1 },
    { size: '1 kg' },
    'text',
  ])('refuse %j', (values) => {
    expect(codes(() => read(values))).toEqual(['INVALID_SETTINGS']);
  });

  it('never show a secret', () => {
    const { message } = thrown(() => read({ code: 'hunter2', port: 'pg://u:hunter2@h' }));
    expect(message).toContain('my.shop.code must be a whole number, not text.');
    expect(message).not.toContain('hunter2');
  });

  it('report a misspelling that a lenient schema would drop', () => {
    const lenient = z.object({ days: z.number().default(7) });
    expect(thrown(() => parseSettings(lenient, { dayz: 1 }, 'x')).message).toContain(
      'Did you mean "days"?',
    );
    expect(parseSettings(lenient, { unrelated: 1 }, 'x')).toEqual({ days: 7 });
  });

  it('are only validated by a schema with no shape', () => {
    const validate = (value) =>
      value?.n === 1
        ? { value }
        : { issues: [{ message: `bad ${value?.n}`, path: [{ key: 'n' }] }] };
    expect(
      thrown(() => parseSettings({ '~standard': { validate } }, { n: '1' }, 'x')).message,
    ).toContain('x.n: bad ***');
  });

  it('must have a synchronous schema', () => {
    expect(
      thrown(() =>
        parseSettings(
          z.object({}).refine(async () => true),
          {},
          'x',
        ),
      ).message,
    ).toContain('synchronous');
  });

  it('do not hide wiring problems when invalid', () => {
    const module = defineModule({
      name: 'x',
      settings: schema,
      configure: (b, { settings }) => b.bind(key('A')).toKey(key(`B${settings.port}`)),
    });
    expect(
      codes(() => createInjector({ modules: [module], config: { x: { port: 'ten' } } })),
    ).toEqual(['MISSING_BINDING', 'INVALID_SETTINGS']);
  });
});

describe('the kit', () => {
  it.each([
    ['pg://u:p@ss/w#rd@h/db', 'pg://u:***@h/db'],
    ['redis://token@h:1', 'redis://***@h:1'],
    ['pg://h/db?ssl=1&password=x', 'pg://h/db?ssl=1&password=***'],
    ['sqlite:./a@b', 'sqlite:./a@b'],
  ])('redacts %s', (url, shown) => expect(redactUrl(url)).toBe(shown));

  it('masks settings and messages', () => {
    expect(
      maskSettings({ pin: '1', port: 2, more: { apiKey: 'k', url: 'a://u:p@h' } }, schema),
    ).toEqual({ pin: '***', port: 2, more: { apiKey: '***', url: 'a://u:***@h' } });
    expect(scrub('a://u:p@h said hunter2', ['hunter2'])).toBe('a://u:***@h said ***');
  });

  it('reads text however it was saved', () => {
    const little = Buffer.from('\ufeffé\r\nb', 'utf16le');
    for (const bytes of [Buffer.from('\ufeffé\r\nb'), little, Buffer.from(little).swap16()])
      expect(decodeText(bytes, 'f')).toBe('é\nb');
    expect(() => decodeText(Buffer.from('a\né', 'latin1'), 'f')).toThrow('f:2 is not UTF-8');
  });

  it('parses durations', () => {
    expect(['1.5s', '20', 5, '1d'].map((value) => parseDuration(value))).toEqual([
      1500, 20, 5, 86_400_000,
    ]);
    expect(thrown(() => parseDuration('5M')).code).toBe('INVALID_DURATION');
  });

  it('gives the install line of a missing driver', async () => {
    const load = () =>
      Promise.resolve().then(() =>
        process.getBuiltinModule('module').createRequire(import.meta.url)('no-such-driver'),
      );
    await expect(importDriver('no-such-driver', load)).rejects.toThrow(
      'npm install no-such-driver',
    );
  });

  it('runs a health check under a deadline', async () => {
    expect(
      await runHealthCheck({ name: 'a', check: () => new Promise(() => {}) }, 5),
    ).toMatchObject({ ok: false, error: 'No answer within 5 ms.' });
    expect(await runHealthCheck({ name: 'a', check: () => false }, 5)).toMatchObject({ ok: false });
    expect(await runHealthCheck({ name: 'a', check() {} }, 5)).toMatchObject({ ok: true });
  });
});

it('refuses a long number that a coercing schema would round', () => {
  const read = (id, given) => parseSettings(z.object({ id }), { id: given }, 'chat').id;
  expect(() => read(z.coerce.number(), '9007199254740993')).toThrow(/chat.id has more digits/);
  expect(read(z.coerce.number(), '9007199254740991')).toBe(Number.MAX_SAFE_INTEGER);
  expect(read(z.coerce.bigint(), '9007199254740993')).toBe(9_007_199_254_740_993n);
});

it("a driver's option is refused if it says no in a word that the driver reads as true", () => {
  const options = z.looseObject({ name: z.string() }).partial().meta(driverOptions());
  const parse = (given) => parseSettings(options, given, 'driver');
  for (const word of ['no', 'Off'])
    expect(() => parse({ trustProxy: word })).toThrow(/driver.trustProxy .* reads as true/);
  const words = { name: 'no', levels: { command: 'off' } };
  expect(parse(words)).toEqual(words);
});
