import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadConfig } from '@tenon/config';
import { createInjector, defineModule, settingsOf } from '@tenon/core';
import { driverOptions, parseSettings } from '@tenon/core/kit';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';

const declared = { name: z.string(), ignoreTLS: z.boolean() };
const options = z.looseObject(declared).partial().meta(driverOptions()).default({});

async function read(text, env = {}, schema = options) {
  const db = defineModule({ name: 'db', settings: z.object({ options: schema }), configure() {} });
  const root = mkdtempSync(join(tmpdir(), 'tenon-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  mkdirSync(join(root, 'conf'));
  writeFileSync(join(root, 'conf', 'application.conf'), text);
  const source = await loadConfig({ root, env });
  return createInjector({ modules: [db], config: source.values, source }).get(settingsOf(db))
    .options;
}

test("a variable's text reaches a driver as what it means", async () => {
  const text =
    'db.options { lazy = ${NO}, pool.max = ${N}, name = ${N}, password = ${N}, tag = "5", pin = ${PIN} }';
  const env = { NO: 'False', N: '5', PIN: '007', TENON_DB__OPTIONS__IGNORE_TLS: 'off' };
  expect(await read(text, env)).toEqual({
    lazy: false,
    pool: { max: 5 },
    name: '5',
    password: '5',
    tag: '5',
    pin: '007',
    ignoreTLS: false,
  });
});

test('a word for false that may also be text is refused', async () => {
  await expect(read('db.options.lazy = ${LAZY}', { LAZY: 'off' })).rejects.toThrow(
    /db.options.lazy is "off", which a driver reads as true[^]*LAZY/,
  );
});

test('an object from code stays the same object', () => {
  const agent = { calls: [] };
  const parsed = parseSettings(options, { agent, lazy: 'false' }, 'db');
  expect(parsed.agent).toBe(agent);
  expect(parsed.lazy).toBe(false);
});

test.each(['1234567890123456789', '-40470785705654570'])('%s is exact or refused', async (id) => {
  const text = `db.options.id = ${id}`;
  expect(await read(text)).toEqual({ id });
  expect(await read(text, {}, z.object({ id: z.coerce.bigint() }))).toEqual({ id: BigInt(id) });
  await expect(read(text, {}, z.object({ id: z.number() }))).rejects.toThrow(/id has more digits/);
});
