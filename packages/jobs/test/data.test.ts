import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { type } from 'arktype';
import { parse } from 'devalue';
import * as v from 'valibot';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { restored, storedOf } from '../dist/data.js';

const kindOf = (schema) => ({ name: 'job', schema });
const store = async (value, schema = z.any()) => storedOf(kindOf(schema), value, 1000);

/** Gives the function that makes one attempt, as a release with that schema does. */
function attemptsAt(stored) {
  return async (schema) => {
    const { data, next = stored } = await restored(kindOf(schema), stored, 1000);
    stored = next;
    return data;
  };
}

// The clock stands still, as it seems to between two quick calls.
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());
const nextDay = () => vi.setSystemTime(Date.now() + 86_400_000);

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
  ['from the clock, and renamed', z.object({ now }).transform(({ now }) => ({ at: now })), {}],
  ['in a frozen result', z.object({ now: now.transform(Number) }).readonly(), {}],
  ['in a transform', z.string().transform((one) => one + randomUUID()), 'a'],
  ['in an async schema', z.object({ key, cents }).refine(async () => true), { cents: '5' }],
])('gives each attempt the same generated value %s', async (_, schema, input) => {
  const stored = await store(input, schema);
  const attempt = attemptsAt(stored);
  const first = await attempt(schema);
  nextDay();
  expect(await attempt(schema)).toStrictEqual(first);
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
    const attempt = attemptsAt(stored);
    const { key } = await attempt(old);
    expect(parse(stored.data)).toEqual({ cents: 250, key });
    expect(await attempt(fresh)).toEqual({ total: 250, key });
  }
});

it('stores a given value that its default would repeat just now', async () => {
  const schema = z.object({ now }).transform(({ now }) => ({ at: now }));
  const given = new Date();
  const stored = await store({ now: given }, schema);
  nextDay();
  expect(await attemptsAt(stored)(schema)).toEqual({ at: given });
});

it('stores the defaults as they were at enqueue, and no stray field', async () => {
  const stored = await store({ secret: 'a', call() {} }, z.object({ now }));
  expect(parse(stored.data)).toEqual({ now: new Date() });
  const schema = z.object({ tags: z.record(z.string().toLowerCase(), z.int()) });
  const tagged = await store({ tags: { A: 1 }, call() {} }, schema);
  expect(parse(tagged.data)).toEqual({ tags: { A: 1 } });
});

it('stores a nested default as it was at enqueue', async () => {
  const schema = z.object({ name: z.string().trim(), items: z.array(z.object({ now })) });
  const then = new Date();
  const stored = await store({ name: ' a ', items: [{}] }, schema);
  nextDay();
  expect(await attemptsAt(stored)(schema)).toEqual({ name: 'a', items: [{ now: then }] });
});

it('does not take a result with an undefined field for its input', async () => {
  const schema = z.strictObject({ a: z.int().optional() }).transform(({ a }) => ({ b: a }));
  expect(await attemptsAt(await store({}, schema))(schema)).toStrictEqual({ b: undefined });
});

it('keeps a default that only a later release has', async () => {
  const attempt = attemptsAt({ version: 1, data: '[{"id":1},7]' });
  const schema = z.object({ id: z.int(), key });
  expect(await attempt(schema)).toEqual(await attempt(schema));
});

it('gives the next release its own fields and types, and keeps that result', async () => {
  const fields = z.object({ cents, key });
  const old = fields.transform(({ cents, key }) => ({ sum: cents, gone: 1, token: key }));
  const fresh = fields.transform(({ cents, key }) => ({ sum: BigInt(cents), token: key }));
  const stored = await store({ cents: '5' }, old);
  expect(await attemptsAt(stored)(fresh)).toEqual({ sum: 5n, token: expect.any(String) });
  const attempt = attemptsAt(stored);
  await attempt(old);
  const data = await attempt(fresh);
  expect([data.sum, await attempt(fresh)]).toEqual([5n, data]);
});

it('never mixes two results', async () => {
  const due = Date.now() + 1000;
  const schema = z
    .object({ cents })
    .transform(({ cents }) => (Date.now() < due ? { kind: 'soon' } : { kind: 'late', fee: cents }));
  const attempt = attemptsAt(await store({ cents: '5' }, schema));
  expect(await attempt(schema)).toEqual({ kind: 'soon' });
  nextDay();
  expect(await attempt(schema)).toEqual({ kind: 'late', fee: 5 });
});

it.each([
  [
    'Valibot',
    v.object({
      key: v.optional(v.string(), () => randomUUID()),
      cents: v.pipe(v.string(), v.transform(Number)),
    }),
  ],
  [
    'ArkType',
    type({
      '+': 'delete',
      key: type('string').default(() => randomUUID()),
      cents: 'string.numeric.parse',
    }),
  ],
])('stores a default beside a transform, and no stray field, with %s', async (_, schema) => {
  const stored = await store({ cents: '5', secret: 'a' }, schema);
  const { key } = await attemptsAt(stored)(schema);
  expect(parse(stored.data)).toEqual({ cents: '5', key });
});

describe('a list', () => {
  const payments = z.array(z.object({ to: z.string(), cents }));
  const input = [
    { to: 'ann', cents: '100' },
    { to: 'bob', cents: '5' },
  ];
  const [ann, bob] = payments.parse(input);

  it.each([
    ['shrinks', [0, 1], [1]],
    ['grows', [1], [0, 1]],
    ['was empty', [], [1]],
    ['is in another order', [0, 1], [1, 0]],
  ])('stays as it was when the result %s', async (_, first, later) => {
    const picking = (places) => payments.transform((all) => places.map((i) => all[i]));
    const attempt = attemptsAt(await store(input, payments));
    const data = await attempt(picking(first));
    expect(await attempt(picking(later))).toEqual(data);
  });

  it('is made again whole when its items have a new field', async () => {
    const attempt = attemptsAt(await store(input, payments));
    await attempt(payments);
    const fresh = payments.transform((all) =>
      all.toReversed().map((one) => ({ ...one, key: randomUUID() })),
    );
    const data = await attempt(fresh);
    expect(data).toEqual([bob, ann].map((one) => ({ ...one, key: expect.any(String) })));
    expect(await attempt(fresh)).toEqual(data);
  });

  it('is made again whole when it cannot be saved', async () => {
    const old = payments.transform((all) =>
      all.map((one) => ({ ...one, sum: new Money(one.cents) })),
    );
    const attempt = attemptsAt(await store(input, old));
    const data = await attempt(old);
    expect(await attempt(old.transform((all) => all.toReversed()))).toEqual(data.toReversed());
  });
});

const memos = z.array(z.object({ to: z.string(), memo: z.string().optional() }));

it.each([
  [
    'a filter',
    (all) => all.filter(({ memo, to }) => to !== 'bob' && memo).map(({ memo }) => ({ memo })),
    [{ to: 'bob' }, { to: 'ann', memo: 'for Ann' }],
  ],
  [
    'a sort',
    (all) => all.map(({ to }) => ({ to })).sort((a, b) => a.to.localeCompare(b.to)),
    [
      { to: 'bob', memo: 'for Bob' },
      { to: 'ann', memo: 'for Ann' },
    ],
  ],
  [
    'a reversal that hides the field of some',
    (all) => all.map(({ to, memo }) => ({ to, memo: to === 'bob' ? undefined : memo })).reverse(),
    [{ to: 'bob' }, { to: 'ann', memo: 'for Ann' }],
  ],
  [
    'a reversal that overwrites the field of some',
    (all) => all.map(({ to, memo }) => ({ to, memo: to === 'bob' ? '' : memo })).reverse(),
    [{ to: 'bob' }, { to: 'ann', memo: 'for Ann' }],
  ],
])('stores no item with the field of another, after %s', async (_, transform, input) => {
  const stored = await store(input, memos.transform(transform));
  expect(await attemptsAt(stored)(memos)).toEqual(input);
});

it('takes a filtered list whose stray fields cannot be stored', async () => {
  const schema = memos.transform((all) => all.filter(({ to }) => to));
  const stored = await store([{ to: '' }, { to: 'ann', call() {} }], schema);
  expect(parse(stored.data)).toEqual([{ to: 'ann' }]);
});

describe('a field that the schema does not name', () => {
  it('is stored when a transform only asks whether it is there', async () => {
    const schema = z.object({ flags: z.any() }).transform(({ flags }) => 'urgent' in flags);
    expect(await attemptsAt(await store({ flags: { urgent: 1 } }, schema))(schema)).toBe(true);
  });

  it('is stored when only the next release reads it', async () => {
    const event = z.object({ body: z.any() });
    const old = event.transform(({ body }) => body.id);
    const fresh = event.transform(({ body }) => body.user.name);
    const stored = await store({ body: { id: 1, user: { name: 'Ann' } } }, old);
    expect(await attemptsAt(stored)(fresh)).toBe('Ann');
  });

  const overdue = (dates) => Object.keys(dates).filter((name) => dates[name] < new Date());
  it.each([
    ['Zod', z.record(z.string(), z.date()).transform(overdue)],
    ['Valibot', v.pipe(v.record(v.string(), v.date()), v.transform(overdue))],
    ['ArkType', type('Record<string, Date>').pipe(overdue)],
  ])('is stored when it is in a record, with %s', async (_, schema) => {
    const stored = await store({ rent: new Date(Date.now() + 1000) }, schema);
    nextDay();
    expect(await attemptsAt(stored)(schema)).toEqual(['rent']);
  });

  it('is stored when the result keeps it in a private field', async () => {
    class Page {
      #fields;
      constructor(fields) {
        this.#fields = fields;
      }
      title() {
        return this.#fields.title;
      }
    }
    const schema = z.object({ page: z.any().transform((fields) => new Page(fields)) });
    const { page } = await attemptsAt(await store({ page: { title: 'a' } }, schema))(schema);
    expect(page.title()).toBe('a');
  });
});

it.each([
  ['beside a record', { tags: { a: 1 }, cents: '5' }],
  ['in an object with no prototype', Object.assign(Object.create(null), { tags: {}, cents: '5' })],
])('stores a default %s', async (_, input) => {
  const stored = await store(input, z.object({ now, cents, tags: z.record(z.string(), z.int()) }));
  expect(parse(stored.data)).toEqual({ ...input, now: new Date() });
});

it('stores no object that is part input and part result', async () => {
  const person = z.object({ name: z.string(), email: z.string().optional() });
  const schema = z
    .object({ user: person, admin: person.optional() })
    .transform(({ user, admin }) => ({ user: { name: (admin ?? user).name } }));
  const input = { user: { name: 'Ann', email: 'ann@example.com' }, admin: { name: 'Bob' } };
  expect(parse((await store(input, schema)).data)).toEqual(input);
});

it('gives the next release a field that only some saved items have', async () => {
  const listOf = (memo) => z.array(z.object({ cents, memo }));
  const old = listOf(z.string().optional());
  const attempt = attemptsAt(await store([{ cents: '1', memo: 'a' }, { cents: '2' }], old));
  await attempt(old);
  expect((await attempt(listOf(z.string().default('none'))))[1]).toEqual({
    cents: 2,
    memo: 'none',
  });
});

it.each([
  ['a map', (one) => new Map([['a', one]])],
  ['a set', (one) => new Set([one])],
  ['an object with no prototype', (one) => Object.assign(Object.create(null), { one })],
])('keeps the values in %s, unless their type changes', async (_, holding) => {
  const making = (make) => z.null().transform(() => holding(make()));
  const attempt = attemptsAt(await store(null, making(randomUUID)));
  expect(await attempt(making(randomUUID))).toEqual(await attempt(making(randomUUID)));
  expect(await attempt(making(() => 5n))).toEqual(holding(5n));
  class Bytes extends Uint8Array {}
  const own = making(() => new Bytes(1));
  await attempt(own);
  expect(inspect(await attempt(own))).toContain('Bytes');
});

it('takes a result that cannot be stored, or that holds itself', async () => {
  const schema = z.object({ key }).transform(({ key }) => {
    const result = { sum: new Money(key.length + Math.random()) };
    return Object.assign(result, { result });
  });
  const data = await attemptsAt(await store({}, schema))(schema);
  expect([data.sum, data.result === data]).toEqual([expect.any(Money), true]);
});

it('saves nothing more for a schema that makes nothing', async () => {
  const schema = z.object({ key, list: z.array(z.date()) });
  const stored = await store({ list: [new Date()] }, schema);
  expect((await restored(kindOf(schema), stored, 1000)).next).toBeUndefined();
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
