import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { defineCollection, is } from '@tenon/mongodb';
import { type } from 'arktype';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { failure, useServer } from './support.js';

const { Decimal128, Double, Long, ObjectId } = BSON;
const server = useServer();
const open = async (schema) =>
  (await server.open()).collection(defineCollection('things', { schema }));

const escape = (text) => text.replaceAll('&', '&amp;');
const withTotal = (order) => ({
  ...order,
  total: order.lines.reduce((sum, { count }) => sum + count, 0),
});

// Each escapes text, computes a total and drops the fields that it does not know.
const SCHEMAS = {
  Zod() {
    const text = z.string().transform(escape);
    const lines = z.array(z.object({ sku: text, count: z.number(), kg: z.number().optional() }));
    const place = z.object({ city: text });
    const fields = { name: text, tags: z.array(text), lines, spare: lines, from: place, to: place };
    return z.object({ ...fields, total: z.number() }).transform(withTotal);
  },
  Valibot() {
    const text = v.pipe(v.string(), v.transform(escape));
    const lines = v.array(v.object({ sku: text, count: v.number(), kg: v.optional(v.number()) }));
    const place = v.object({ city: text });
    const fields = { name: text, tags: v.array(text), lines, spare: lines, from: place, to: place };
    return v.pipe(v.object({ ...fields, total: v.number() }), v.transform(withTotal));
  },
  ArkType() {
    const text = type('string').pipe(escape);
    const lines = type({ '+': 'delete', sku: text, count: 'number', 'kg?': 'number' }).array();
    const place = type({ '+': 'delete', city: text });
    const fields = { name: text, tags: text.array(), lines, spare: lines, from: place, to: place };
    return type({ '+': 'delete', ...fields, total: 'number' }).pipe(withTotal);
  },
};

const edit = (list, i, change) => list.map((one, j) => (j === i % list.length ? change(one) : one));

// The model runs these on plain objects that hold exact BSON values. `text` marks what is new.
const SETTLED = {
  rename: (order, i, text) => ({ ...order, name: text(`N&${i}`) }),
  tag: ({ tags }, i, text) => ({ tags: [text(`T&${i}`), ...tags] }),
  untag: ({ tags }) => ({ tags: tags.slice(1) }),
  add: ({ lines }, i, text) => ({ lines: lines.toSpliced(i, 0, { sku: text('S&'), count: i }) }),
  remove: ({ lines }, i) => ({ lines: lines.toSpliced(i, 1) }),
  recount: ({ lines }, i) => ({ lines: edit(lines, i, (line) => ({ ...line, count: i + 1 })) }),
  reverse: ({ lines }, count) => ({ lines: lines.toReversed().map((one) => ({ ...one, count })) }),
  repeat: ({ lines }) => ({ lines: [...lines, ...lines.slice(-1)] }),
  trade: ({ lines, spare }) => ({ lines: spare, spare: lines }),
  move: ({ lines, spare }, count) => ({
    lines: lines.slice(1),
    spare: [...spare, ...lines.slice(0, 1).map((line) => ({ ...line, count }))],
  }),
  turnBack: ({ from, to }) => ({ from: to, to: from }),
  redirect: ({ to }, i, text) => ({ to: { ...to, city: text(`C&${i}`) } }),
};
// These must be refused if the object has unknown fields.
const rebuilds = {
  line: ({ lines }, i, text) => ({ lines: edit(lines, i, () => ({ sku: text('R&'), count: 9 })) }),
  place: (_, i, text) => ({ to: { city: text(`R&${i}`) } }),
};

const stored = fc.constantFrom('a', 'b', 'x&amp;y', 'p&amp;q');
const unknown = fc.oneof(
  fc.constant({}),
  fc.record({ rate: fc.nat(2).map((n) => new Double(n)) }),
  fc.nat(3).map((n) => ({ _id: new ObjectId(`${n}`.repeat(24)), at: { n: Long.fromNumber(n) } })),
);
const shared = (fields) => fc.tuple(fc.record(fields), unknown).map(([a, b]) => ({ ...a, ...b }));
const kg = fc.nat(2).map((n) => new Double(n));
const lines = fc.array(shared({ sku: stored, count: fc.nat(3), kg }), { maxLength: 4 });
const place = shared({ city: stored });
const tags = fc.array(stored, { maxLength: 3 });
const order = fc
  .record({ name: stored, tags, lines, spare: lines, from: place, to: place, theirs: kg })
  .map(withTotal);
const names = [...Object.keys(SETTLED), ...Object.keys(rebuilds)];
const steps = fc.array(fc.tuple(fc.constantFrom(...names), fc.nat(3)), { minLength: 4 });
const exactly = (value) => BSON.EJSON.serialize(value, { relaxed: false });

describe.skipIf(!hasMongo())('the rule of an update', () => {
  it.each(Object.keys(SCHEMAS))('agrees with a plain model, with %s', async (library) => {
    const things = await open(SCHEMAS[library]());
    const property = fc.asyncProperty(order, steps, async (model, steps) => {
      const { insertedId: _id } = await things.raw.insertOne({ ...model });
      for (const [name, i] of steps) {
        const change = SETTLED[name] ?? rebuilds[name];
        const updating = things.update(String(_id), (one) => change(one, i, String));
        const target = { line: model.lines[i % model.lines.length], place: model.to }[name];
        if (target?.rate || target?._id) await expect(updating).rejects.toThrow('spread');
        else {
          expect(await updating).toEqual(await things.get(String(_id)));
          model = withTotal({ ...model, ...change(model, i, escape) });
        }
        const options = { promoteValues: false, projection: { _id: 0, _rev: 0 } };
        expect(exactly(await things.raw.findOne({ _id }, options))).toEqual(exactly(model));
      }
    });
    await fc.assert(property, { seed: 26, numRuns: Number(process.env.RUNS ?? 25) });
  });

  const after = async (schema, fields, changes) => {
    const things = await open(schema);
    const id = String((await things.raw.insertOne({ ...fields })).insertedId);
    await things.update(id, changes);
    return things.raw.findOne({}, { projection: { _id: 0, _rev: 0 } });
  };

  it('hashes a password once, and stamps the time of each update', async () => {
    const schema = z
      .object({ n: z.int(), pin: z.string().transform((pin) => `${Math.random()}:${pin}`) })
      .transform((one) => ({ ...one, meta: { at: new Date() }, twice: one.n * 2 }));
    const fields = { n: 1, pin: '0.5:1234', meta: { at: new Date(0) }, twice: 2 };
    const got = await after(schema, fields, (one) => ({ ...one, n: 2 }));
    expect([got.pin, got.twice, got.meta.at > 0]).toEqual(['0.5:1234', 4, true]);
  });

  it('refuses a value that would be computed from text escaped twice', async () => {
    const schema = z
      .object({ name: z.string().transform(escape), n: z.int() })
      .transform((one) => ({ ...one, label: `${one.n} ${one.name}` }));
    const fields = { name: 'R&amp;D', n: 1, label: '1 R&amp;D' };
    expect((await failure(after(schema, fields, { n: 2 }))).issues[0].path).toBe('label');
    expect((await after(schema, fields, { n: 2, name: 'Q&A' })).label).toBe('2 Q&amp;A');
  });

  it('lets a schema sort and thin out a list that holds nothing else', async () => {
    const tags = z.array(z.string().trim()).transform((all) => [...new Set(all)].sort());
    const got = await after(z.object({ tags }), { tags: ['b', 'c'] }, { tags: ['c', ' a ', 'c'] });
    expect(got).toEqual({ tags: ['a', 'c'] });
  });

  it.each([
    ['an expiry', () => new Date(Date.now() + 86_400_000), new Date(5)],
    ['a time in seconds', () => Math.floor(Date.now() / 1000), 5],
  ])('writes %s that the schema sets', async (_, now, at) => {
    const schema = z.object({ n: z.int() }).transform((one) => ({ ...one, at: now() }));
    const earliest = Number(now());
    expect(Number((await after(schema, { n: 1, at }, { n: 2 })).at)).toBeGreaterThanOrEqual(
      earliest,
    );
  });

  const salted = z.string().transform((pin) => `${Math.random()}:${pin}`);

  it('keeps a hash that moves to another field, or whose document is mended', async () => {
    const schema = z.object({ pin: salted, former: z.array(salted) });
    const change = ({ pin }) => ({ pin: '2', former: [pin] });
    expect((await after(schema, { pin: '0.5:1', former: [] }, change)).former).toEqual(['0.5:1']);
    expect((await after(schema, { pin: '0.5:1' }, { former: [] })).pin).toBe('0.5:1');
  });

  it('hashes a password that equals another field', async () => {
    const schema = z.object({ pin: salted, name: z.string().toLowerCase() });
    const got = await after(schema, { pin: '0.5:1', name: 'Bo' }, () => ({ pin: 'Bo' }));
    expect(got.pin).toMatch(/:Bo$/);
  });

  it('does not take a new number for an equal one elsewhere', async () => {
    const cents = z.number().transform((amount) => amount * 100);
    const schema = z.object({
      cost: cents,
      price: cents,
      lines: z.array(z.object({ cents, n: z.int() })),
    });
    const fields = { cost: 500, price: 700, lines: [{ cents: 300, n: 1 }] };
    expect(await after(schema, fields, { price: 500 })).toEqual({ ...fields, price: 50_000 });
    const add = ({ lines }) => ({ lines: [...lines, { cents: 300, n: 2 }] });
    expect((await failure(after(schema, fields, add))).issues[0].path).toBe('lines.1.cents');
  });

  it('leaves a stale total until an update changes it or gives it', async () => {
    const lines = z.array(z.object({ count: z.int() }));
    const schema = z.object({ n: z.int(), lines, total: z.int() }).transform(withTotal);
    const fields = { n: 1, lines: [{ count: 2 }], total: 9 };
    expect((await after(schema, fields, { n: 2 })).total).toBe(9);
    expect((await after(schema, fields, { total: 0 })).total).toBe(2);
  });

  it('follows items whose computed fields take the values of their neighbours', async () => {
    const numbered = (all) => all.map((line, i) => ({ ...line, at: i, twice: line.n * 2 }));
    const lines = z.array(z.object({ n: z.int() })).transform(numbered);
    const fields = { lines: numbered([1, 2, 3].map((n) => ({ n, theirs: `t${n}` }))) };
    const raise = (all) => all.slice(1).map((line) => ({ ...line, n: line.n + 1 }));
    const got = await after(z.object({ lines }), fields, (one) => ({ lines: raise(one.lines) }));
    expect(got.lines).toEqual(numbered(raise(fields.lines)));
  });

  it('refuses a sort that hides behind rewritten items, and would cross their fields', async () => {
    const people = z
      .array(z.object({ name: z.string().toLowerCase() }))
      .transform((all) => all.toSorted((a, b) => a.name.localeCompare(b.name)));
    const fields = { people: ['a', 'b'].map((name) => ({ name, theirs: name })) };
    const rename = (one) => ({ people: one.people.map((p, i) => ({ ...p, name: 'ZY'[i] })) });
    expect((await failure(after(z.object({ people }), fields, rename))).message).toMatch('sorted');
  });

  it('thins out a list that another client left untidy, unless it would rewrite it', async () => {
    const unique = (all) => [...new Set(all)];
    const schema = z.object({ tags: z.array(z.string().transform(escape)).transform(unique) });
    const add = ({ tags }) => ({ tags: [...tags, 'b', 'b'] });
    expect((await after(schema, { tags: ['a', 'a'] }, add)).tags).toEqual(['a', 'b']);
    expect((await after(schema, { tags: ['&amp;'] }, { tags: ['x', 'x'] })).tags).toEqual(['x']);
    expect((await failure(after(schema, { tags: ['&amp;'] }, add))).message).toMatch('sorted');
  });

  const refusal = async (...update) => (await failure(after(...update))).issues[0];
  const escaped = v.pipe(v.string(), v.transform(escape));

  it('refuses a sort that would escape a stored item again', async () => {
    const schema = v.object({ tags: v.pipe(v.array(escaped), v.sortItems()) });
    const fields = { tags: ['R&amp;D'] };
    const { message } = await refusal(schema, fields, { tags: ['R&amp;D', 'Q&A'] });
    expect(message).toMatch('final order');
    const got = await after(schema, fields, { tags: ['Q&A', 'R&amp;D'] });
    expect(got.tags).toEqual(['Q&amp;A', 'R&amp;D']);
  });

  it('refuses to compute over a given value from text escaped twice', async () => {
    const schema = v.pipe(
      v.object({ name: escaped, note: escaped, label: v.string() }),
      v.transform((one) => ({ ...one, label: `> ${one.name}` })),
    );
    const fields = { name: 'R&amp;D', note: '', label: 'stale' };
    expect((await refusal(schema, fields, { label: '' })).path).toBe('label');
    expect(await after(schema, fields, { note: '&' })).toEqual({ ...fields, note: '&amp;' });
  });

  it.each([
    ['tuple', v.tuple([v.number(), v.number()]), [1, 2, 99]],
    ['fallback', v.fallback(v.array(v.number()), []), [1, 2, 'theirs']],
    ['fallback with items', v.fallback(v.array(v.number()), [1]), [1, 2, 'theirs']],
    [
      'cap',
      v.pipe(
        v.array(v.number()),
        v.transform((all) => all.slice(0, 2)),
      ),
      [1, 2, 5],
    ],
  ])('refuses to lose the stored items that a %s cuts off', async (_, list, items) => {
    const update = (changes) => [v.object({ list }), { list: items }, changes];
    expect((await refusal(...update({ list: items.with(0, 5) }))).message).toMatch('cuts off');
    expect(await after(...update({ list: [5, 2] }))).toEqual({ list: [5, 2] });
  });

  it('lets a filter drop a stored item from the end of a list', async () => {
    const live = v.filterItems(({ until }) => until > 10);
    const schema = v.object({ sessions: v.pipe(v.array(v.object({ until: v.number() })), live) });
    const renew = ({ sessions }) => ({ sessions: sessions.with(0, { until: 30 }) });
    const got = await after(schema, { sessions: [{ until: 20 }, { until: 5 }] }, renew);
    expect(got).toEqual({ sessions: [{ until: 30 }] });
  });

  const kinds = [v.object({ is: v.literal('a') }), v.object({ is: v.literal('b'), n: v.number() })];

  it.each([
    ['shorten a list', type('string[]').pipe((all) => all.slice(-1)), ['a', 'b']],
    ['make a list of text', type('string').pipe((text) => text.split(',')), 'a,b'],
    ['make an object of text', type('string').pipe((text) => ({ text })), 'a'],
    [
      "drop a field that only another item's variant has",
      v.array(v.variant('is', kinds)),
      [
        { is: 'a', n: 1 },
        { is: 'b', n: 2 },
      ],
    ],
  ])('refuses to %s while it mends another field', async (_, part, old) => {
    const schema =
      part.type === 'array'
        ? v.object({ old: part, n: v.number() })
        : type({ old: part, n: 'number' });
    expect((await refusal(schema, { old }, { n: 1 })).message).toMatch('Mend it with raw');
  });

  it('refuses a nested condition, which a schema could coerce', async () => {
    const schema = z.object({ user: z.object({ admin: z.coerce.boolean().optional() }) });
    const changes = { user: { admin: is.missing() } };
    expect((await refusal(schema, { user: { admin: false } }, changes)).path).toBe('user.admin');
  });

  it('does not take a hash that Date can parse for the time', async () => {
    let salt = 2000;
    const pin = z.string().transform(() => `abcdefghijklmnopqrs-${salt++}`);
    const got = await after(z.object({ pin, n: z.int() }), { pin: 'hash', n: 1 }, { n: 2 });
    expect(got).toEqual({ pin: 'hash', n: 2 });
  });

  it.each([
    ['shelf.room', { 'shelf.room': is.missing() }],
    ['titel', { titel: 'x' }],
    ['shelf.room', { 'shelf.room': 'x' }],
    ['$inc', { $inc: { n: 1 } }],
    ['theirs', { theirs: 2 }],
    ['shelf.row', { shelf: { room: 'a', row: 2 } }],
    ['shelf.row', { shelf: { room: 'a', row: is.missing() } }],
  ])('refuses %s, which it would otherwise ignore', async (path, changes) => {
    const schema = z.object({ shelf: z.object({ room: z.string() }) });
    const error = await failure(
      after(schema, { shelf: { room: 'a', row: 1 }, theirs: 1 }, changes),
    );
    expect(error.issues).toMatchObject([{ path }]);
  });
});

describe.skipIf(!hasMongo())('a read', () => {
  it.each([
    ['find', 'projection'],
    ['findOne', 'skip'],
    ['page', 'cursor'],
  ])('refuses an option that %s would ignore', async (call, option) => {
    const things = await open(z.object({}));
    const error = await failure(things[call]({}, { [option]: 1 }));
    expect([error.code, error.message]).toEqual([
      'MONGODB_INVALID_QUERY',
      expect.stringContaining(option),
    ]);
    await things[call]({}, { limit: 1, [option]: undefined });
  });
});

describe.skipIf(!hasMongo())('a stored number', () => {
  it('keeps its type in an object that is edited and put under another key', async () => {
    const box = z.object({ kg: z.number(), n: z.int() });
    const things = await open(z.object({ boxes: z.record(z.string(), box) }));
    const { insertedId } = await things.raw.insertOne({
      boxes: { a: { kg: new Double(3), n: 1 } },
    });
    await things.update(String(insertedId), ({ boxes }) => ({
      boxes: { b: { ...boxes.a, n: 2 } },
    }));
    expect(await things.raw.countDocuments({ 'boxes.b.kg': { $type: 'double' } })).toBe(1);
  });

  it.each([z.object({ n: z.bigint() }), v.object({ n: v.bigint() }), type({ n: 'bigint' })])(
    'is a bigint where one is declared, whatever its width (%#)',
    async (schema) => {
      const things = await open(schema);
      await things.raw.insertMany([{ n: 1 }, { n: new Double(2) }, { n: 3n }]);
      expect((await things.find()).map(({ n }) => n)).toEqual([1n, 2n, 3n]);
    },
  );

  it.each([2n ** 60n + 1n, Decimal128.fromString('0.1')])(
    'is refused where a number is declared and cannot hold %s, and can be mended',
    async (n) => {
      const things = await open(z.object({ n: z.number() }));
      const id = String((await things.raw.insertOne({ n })).insertedId);
      expect((await failure(things.get(id))).issues).toMatchObject([{ path: 'n' }]);
      expect(await things.update(id, { n: 1 })).toEqual({ id, n: 1 });
    },
  );
});
