import { projectWith } from '@tenon-tools/test-servers';
import { createApp } from '@tenon/app';
import { defineModule, key, settingsOf } from '@tenon/core';
import { expect, it } from 'vitest';
import { z } from 'zod';

const file = (name) => `export default { name: '${name}', configure() {} };`;
const create = (conf, files = {}, options = {}) =>
  createApp({
    root: projectWith({ 'conf/application.conf': conf, ...files }),
    env: {},
    ...options,
  });
const failure = (...args) =>
  create(...args).then(
    () => expect.fail('It passed the check.'),
    (error) => error,
  );
const names = (app) =>
  app.injector
    .modules()
    .map(({ module }) => module.name)
    .slice(3);

const shop = defineModule({
  name: 'my-shop',
  settings: z.strictObject({
    open: z.boolean().default(true),
    maxItems: z.int().default(1),
    baseURL: z.string().optional(),
    pin: z.string().optional(),
    tags: z.array(z.string()).default([]),
  }),
  configure() {},
});

it('runs on defaults with no config file', async () => {
  const app = await createApp({ root: projectWith({}), modules: [shop] });
  await app.start();
  expect([app.mode, app.get(settingsOf(shop)).open]).toEqual(['test', true]);
  await app.stop();
});

it('loads the enabled modules, less the disabled ones, which it never imports', async () => {
  const files = {
    'a.js': file('a'),
    'b.js': 'throw new Error()',
    'c.cjs': "exports.default = { name: 'c', configure() {} };",
  };
  const app = await create(
    'modules.enabled = ["./a.js", "./b.js", "./c.cjs", "@tenon/http", "./a.js"]',
    files,
    { env: { TENON_MODULES__DISABLED: './b.js' } },
  );
  expect(names(app)).toEqual(['a', 'c', 'http']);
});

it('has the last word over a module that another installs', async () => {
  const inner = defineModule({ name: 'inner', configure() {} });
  const outer = defineModule({ name: 'outer', configure: (binder) => binder.install(inner) });
  expect(names(await create('modules.disabled = [inner]', {}, { modules: [outer] }))).toEqual([
    'outer',
  ]);
});

it('converts the environment to the types of the settings', async () => {
  const env = {
    TENON_MY_SHOP__OPEN: 'false',
    TENON_MY_SHOP__MAX_ITEMS: '3',
    TENON_MY_SHOP__BASE_URL: 'u',
    TENON_MY_SHOP__PIN: '0042',
    TENON_MY_SHOP__TAGS: 'a,b',
  };
  const app = await create('', {}, { modules: [shop], env });
  expect([app.get(settingsOf(shop)), app.warnings]).toEqual([
    { open: false, maxItems: 3, baseURL: 'u', pin: '0042', tags: ['a', 'b'] },
    [],
  ]);
});

it('keeps a password of digits as it was written', async () => {
  const app = await create('my-shop.pin = 12345678901234567890.10', {}, { modules: [shop] });
  expect(app.get(settingsOf(shop)).pin).toBe('12345678901234567890.10');
});

it('reports every mistake at once, each with its place', async () => {
  const needy = defineModule({
    name: 'needy',
    configure: (binder) => binder.bind(key('A')).toKey(key('Absent')),
  });
  const conf =
    'my-shop.maxItems = ten\nmy-shop.opne = true\nmodules.disabled = [neddy]\nmy-shpo.open = true\nlog.level = loud';
  const { problems, message } = await failure(
    conf,
    {},
    { modules: [shop, needy], env: { TENON_MY_SHOP__OPEN: 'maybe' } },
  );
  expect(problems).toHaveLength(7);
  for (const part of [
    /Nothing provides Absent/,
    /my-shop.maxItems must be a whole number, not "ten".\n {3}set at {5}conf\/application.conf:1/,
    /my-shop.opne is not a known setting.\n.*:2\n.*Did you mean "open"/,
    /my-shop.open must be true or false, not "maybe".\n.*TENON_MY_SHOP__OPEN/,
    /modules.disabled names neddy.*\n.*:3\n.*Did you mean "needy"/,
    /No module reads my-shpo.\n.*:4/,
    /log.level.*\n.*:5/,
  ]) {
    expect(message).toMatch(part);
  }
});

it('never shows a value that came from a secret file', async () => {
  const { message } = await failure(
    '',
    { secret: 'hunter2' },
    { modules: [shop], env: { TENON_MY_SHOP__MAX_ITEMS_FILE: 'secret' } },
  );
  expect(message).toContain('must be a whole number, not text');
});

it('warns of settings that nothing reads, but not of values for substitution', async () => {
  const app = await create('redis.default.url = ${base}\nbase = x\nother = 1');
  expect(app.warnings).toEqual([
    'redis is set at conf/application.conf:1, but @tenon/redis is not enabled.',
    'other is set at conf/application.conf:3, but no enabled module reads it.',
  ]);
});

it.each([
  ['@tenon/htpp', {}, /MODULE_NOT_FOUND[^]*application.conf:1[^]*Did you mean "@tenon\/http"/],
  ['some-module/sub', {}, /Run: npm install some-module$/],
  ['./dist/module.js', {}, /does not exist[^]*build the app/],
  ['./m.js', { 'm.js': '\nthrow new Error("its own")' }, /MODULE_LOAD_FAILED.*its own\n.*m.js:2/],
  [
    './m.js',
    { 'm.js': 'import "absent-driver"' },
    /MODULE_LOAD_FAILED[^]*npm install absent-driver/,
  ],
  ['./m.js', { 'm.js': 'export const m = 1' }, /INVALID_MODULE/],
  [
    './a.js',
    {
      'a.js': 'import { B } from "./b.js"; export class A { static inject = [B] }',
      'b.js': 'import { A } from "./a.js"; export class B { static inject = [A] }',
    },
    /CIRCULAR_IMPORT[^]*b.js:1[^]*static get inject/,
  ],
])('explains why %s cannot be loaded', async (name, files, pattern) => {
  const { problems, message } = await failure(`modules.enabled = ["${name}"]`, files);
  expect(problems).toHaveLength(1);
  expect(message).toMatch(pattern);
});
