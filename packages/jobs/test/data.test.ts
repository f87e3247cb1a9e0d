import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'devalue';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { restored, storedOf } from '../dist/data.js';

const kindOf = (schema) => ({ name: 'job', schema });
const store = async (value, schema = z.any()) => storedOf(kindOf(schema), value, 1000);

it.each([Uint8Array, Int16Array, Float64Array, BigInt64Array, DataView])(
  'stores only the bytes of a view, in a form that version 1 reads: %o',
  async (View) => {
    const memory = new Uint8Array(100_000).fill(7).fill(1, 8, 16);
    const view = new View(memory.buffer, 8, 8 / (View.BYTES_PER_ELEMENT ?? 1));
    const [found] = parse((await store(new Set([view]))).data);
    expect([found, new Uint8Array(found.buffer)]).toEqual([view, new Uint8Array(8).fill(1)]);
  },
);

class Money {
  constructor(cents) {
    this.cents = Number(cents);
  }
}
const key = z.string().default(() => randomUUID());
const now = z.date().default(() => new Date());
const cents = z.string().transform(Number);

it.each([
  ['beside a transform', z.object({ key, now, cents }), { cents: '5' }],
  ['in a list', z.array(z.object({ key, cents })), [{ cents: '5' }, { cents: '6' }]],
  [
    'beside a class',
    z.object({ key, sum: z.string().transform((n) => new Money(n)) }),
    { sum: '5' },
  ],
  ['before a transform', z.object({ key: key.transform((one) => `k-${one}`) }), {}],
  ['from the clock, before a transform', z.object({ now: now.transform(Number) }), {}],
  ['in a transform', z.string().transform((one) => one + randomUUID()), 'a'],
  ['in an async schema', z.object({ key, cents }).refine(async () => true), { cents: '5' }],
])('gives each attempt the same generated value %s', async (_, schema, input) => {
  const stored = await store(input, schema);
  const first = await restored(kindOf(schema), stored);
  await sleep(3);
  expect(await restored(kindOf(schema), stored)).toStrictEqual(first);
  // A node of the first release reads only `data`.
  expect((await schema.safeParseAsync(parse(stored.data))).success).toBe(true);
});

it.each([
  ['ignores', z.object],
  ['refuses', z.strictObject],
])('leaves a transform to the release that runs, in a schema that %s strays', async (_, object) => {
  const fields = object({ cents: z.int(), key });
  const old = fields.transform(({ cents, key }) => ({ amount: cents / 100, key }));
  const fresh = fields.transform(({ cents, key }) => ({ total: cents, key }));
  for (const input of [{ cents: 250 }, { cents: 250, key: 'a' }]) {
    const stored = await store(input, old);
    const { key } = await restored(kindOf(old), stored);
    expect(parse(stored.data)).toEqual({ cents: 250, key });
    expect(await restored(kindOf(fresh), stored)).toEqual({ total: 250, key });
  }
});

it('refuses a generated value that it cannot keep', async () => {
  const schema = z.object({ key: key.transform((one) => new Money(Math.random() + one.length)) });
  await expect(store({}, schema)).rejects.toMatchObject({ code: 'JOB_INVALID_DATA' });
});

it.each([
  ['text', 'x'.repeat(2000)],
  ['a list', new Array(2000).fill(0)],
  ['a Buffer', Buffer.alloc(2000)],
  ['a view', new Uint32Array(500)],
  ['a map', new Map(Array.from({ length: 2000 }, (_, i) => [i, 0]))],
  ['keys', { ['k'.repeat(2000)]: 0 }],
])('refuses %s over the limit before it encodes the rest', async (_, big) => {
  // It would be JOB_INVALID_DATA, had the function been reached.
  await expect(store([big, () => {}])).rejects.toMatchObject({ code: 'JOB_TOO_LARGE' });
});

it('takes data of exactly the limit', async () => {
  expect((await store('é'.repeat(498))).data).toHaveLength(502);
  await expect(store(`${'é'.repeat(498)}x`)).rejects.toThrow('over maxSize, which is 1000 bytes');
});
