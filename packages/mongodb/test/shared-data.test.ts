import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { silentLogger } from '@tenon/core/kit';
import { defineCollection, is } from '@tenon/mongodb';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import { describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { failure, useServer } from './support.js';

const { Binary, BSONRegExp, Decimal128, Double, Int32, Long, MinKey, ObjectId, Timestamp, UUID } =
  BSON;
const server = useServer();
const open = async (schema, options = {}, ...rest) =>
  (await server.open(...rest)).collection(defineCollection('things', { schema, ...options }));

const exactly = (value) => Buffer.from(BSON.serialize({ value })).toString('hex');

/** A document that another app wrote, and a check of its bytes apart from the revision. */
async function foreign(schema, fields) {
  const things = await open(schema);
  const _id = (await things.raw.insertOne({ ...fields })).insertedId;
  const expectStored = async (wanted) => {
    await things.raw.updateOne({ _rev: { $type: 'objectId' } }, { $unset: { _rev: '' } });
    const bytes = await things.raw.findOne({}, { raw: true });
    const shown = (one) =>
      BSON.EJSON.stringify(BSON.deserialize(one, { promoteValues: false, bsonRegExp: true }), {
        relaxed: false,
      });
    const expected = BSON.serialize({ _id, ...wanted });
    expect(shown(bytes)).toBe(shown(expected));
    expect(Buffer.compare(bytes, expected)).toBe(0);
  };
  return { things, id: String(_id), expectStored };
}

describe.skipIf(!hasMongo())("updates of another app's documents on MongoDB", () => {
  const Part = z.object({ code: z.string().trim(), count: z.number().optional() });
  const Kit = z.object({ parts: z.array(Part), maker: Part.optional() });
  const theirs = (n) => ({
    _id: new ObjectId(`${n}`.repeat(24)),
    weight: new Double(n),
    serial: Long.fromNumber(n),
    pattern: new BSONRegExp('(?i)a', 'sx'),
    years: new Map([
      ['2024', 1],
      ['2020', 2],
    ]),
  });
  const part = (n, more) => ({ code: `p${n}`, count: new Double(n), ...theirs(n), ...more });
  const [a, b, c] = [1, 2, 3].map((n) => part(n));

  it.each([
    ['adds', (parts) => [...parts, { code: ' n ' }], [a, b, c, { code: 'n' }]],
    ['prepends', (parts) => [{ code: 'n' }, ...parts], [{ code: 'n' }, a, b, c]],
    ['removes', (parts) => parts.slice(1), [b, c]],
    ['reverses', (parts) => parts.reverse(), [c, b, a]],
    ['edits in place', (parts) => ((parts[1].code = 'x'), parts), [a, part(2, { code: 'x' }), c]],
    ['removes and edits', ([, , z]) => [{ ...z, count: 9 }], [part(3, { count: new Double(9) })]],
  ])('%s items, and keeps every other byte', async (_, change, parts) => {
    const { things, id, expectStored } = await foreign(Kit, { parts: [a, b, c], other: a });
    const updated = await things.update(id, (kit) => ({ parts: change(kit.parts) }));
    expect(updated).toEqual(await things.get(id));
    await expectStored({ parts, other: a });
  });

  it('refuses a new list when it cannot tell an edit from a replacement', async () => {
    const { things, id, expectStored } = await foreign(Kit, { parts: [a] });
    const error = await failure(things.update(id, { parts: [{ code: 'x' }] }));
    expect(error.issues).toMatchObject([{ path: 'parts' }]);
    await expectStored({ parts: [a] });
  });

  it('drops a known field that was left out of an object from an earlier read', async () => {
    const { things, id, expectStored } = await foreign(Kit, { parts: [], maker: a });
    const { count, ...maker } = (await things.get(id)).maker;
    await things.update(id, { maker: { ...maker, code: 'x' } });
    await expectStored({ parts: [], maker: { code: 'x', ...theirs(1) } });
  });

  it('keeps them while it mends an invalid field, under names that are no paths too', async () => {
    const odd = { 'a.b': new Double(1), link: { $ref: 'x.y', $id: 1 } };
    const { things, id, expectStored } = await foreign(Kit, {
      parts: [],
      maker: { code: 7, ...odd },
    });
    await things.update(id, ({ maker }) => ({ maker: { ...maker, code: 'x' } }));
    await expectStored({ parts: [], maker: { code: 'x', ...odd } });
  });

  it('refuses items that the schema would move, and drops the fields of a former variant', async () => {
    const schema = z.object({
      parts: z.array(Part).transform((all) => all.toSorted((x, y) => (x.code < y.code ? -1 : 1))),
      pay: z.union([
        z.object({ by: z.literal('card'), no: z.int() }),
        z.object({ by: z.string() }),
      ]),
    });
    const pay = { by: 'card', no: 1, audit: true };
    const { things, id, expectStored } = await foreign(schema, { parts: [c, b], pay });
    const appending = things.update(id, ({ parts }) => ({ parts: [...parts, { code: 'a' }] }));
    await expect(appending).rejects.toThrow('final order');
    await things.update(id, ({ parts, pay }) => ({
      parts: [{ code: 'a' }, ...parts.reverse()],
      pay: { ...pay, by: 'cash' },
    }));
    await expectStored({ parts: [{ code: 'a' }, b, c], pay: { by: 'cash', audit: true } });
  });

  it('writes back a whole document of a loose schema with no change of type', async () => {
    const { _id, ...fields } = theirs(1);
    const { things, id, expectStored } = await foreign(z.looseObject({}), { ...fields, n: 1 });
    await things.update(id, (it) => ({ ...it, n: 2, serial: 5 }));
    await expectStored({ ...fields, serial: Long.fromNumber(5), n: 2 });
  });

  it("stores a record's new order, and keeps the stored order of a schema's fields", async () => {
    const schema = z.object({ ranks: z.array(z.record(z.string(), z.int())), maker: Part });
    const maker = { count: 1, code: 'a' };
    const { things, id, expectStored } = await foreign(schema, { ranks: [{ x: 1, y: 2 }], maker });
    await things.update(id, { ranks: [{ y: 2, x: 1 }], maker: { code: 'a', count: 1 } });
    await expectStored({ ranks: [{ y: 2, x: 1 }], maker });
  });

  it('drops a nested field that was left out, though the schema read it as undefined', async () => {
    const note = z.string().transform((text) => text || undefined);
    const schema = z.object({ maker: Part.extend({ note: note.optional() }) });
    const { things, id, expectStored } = await foreign(schema, { maker: { code: 'a', note: '' } });
    await things.update(id, ({ maker }) => ({ maker: { ...maker, code: 'b' } }));
    await expectStored({ maker: { code: 'b', note: '' } });
    await things.update(id, { maker: { code: 'c' } });
    await expectStored({ maker: { code: 'c' } });
  });

  it.each([
    ['nothing else', (n) => ({ count: n })],
    ['whole doubles', (n) => ({ count: new Double(n) })],
    ['a fraction', (n) => ({ count: new Double(n === 1 ? 1.5 : n) })],
    ['64-bit integers', (n) => ({ count: Long.fromNumber(n) })],
    ['unknown fields', (n) => ({ count: n, theirs: true })],
  ])('rewrites a long list that holds %s', async (_, more) => {
    const list = (from) =>
      Array.from({ length: 150 }, (_, i) => ({ code: 'a', ...more(from + i) }));
    const { things, id, expectStored } = await foreign(Kit, { parts: list(0) });
    await things.update(id, ({ parts }) => ({
      parts: parts.map((item, i) => ({ ...item, count: 1000 + i })),
    }));
    await expectStored({ parts: list(1000) });
  });

  it("leaves another app's id and _rev alone", async () => {
    const own = { _rev: '3-abc', id: Long.fromNumber(4) };
    const { things, id, expectStored } = await foreign(z.object({ n: z.int() }), { n: 0, ...own });
    await Promise.all([1, 2, 3].map(() => things.update(id, ({ n }) => ({ n: n + 1 }))));
    await expectStored({ n: 3, ...own });
    await things.replace(id, { n: 9 });
    await expectStored({ n: 9, ...own });
  });

  it('starts again when a writer that knows no revision gets in between', async () => {
    let interfere;
    const schema = Kit.refine(async () => (await interfere?.(), true));
    const { things, id, expectStored } = await foreign(schema, { parts: [a, b] });
    interfere = () => (
      (interfere = undefined),
      things.raw.updateOne({}, { $set: { parts: [b, c] } })
    );
    await things.update(id, ({ parts }) => ({ parts: [...parts, { code: 'n' }] }));
    await expectStored({ parts: [b, c, { code: 'n' }] });
  });

  it('ends with the value that it was given, whatever was stored', async () => {
    const things = await open(z.object({ value: z.unknown() }));
    const { id } = await things.insert({ value: null });
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(1, 2.5, 'a', null),
        fc.array(tie('value'), { maxLength: 3 }),
        fc.dictionary(fc.constantFrom('a', 'id', '0', 'a.b', ''), tie('value'), {
          noNullPrototype: true,
        }),
      ),
    }));
    const property = fc.asyncProperty(value, async (value) => {
      expect(await things.update(id, { value })).toEqual({ id, value });
      expect(await things.get(id)).toEqual({ id, value });
    });
    await fc.assert(property, { seed: 7, numRuns: 300 });
  });
});

describe.skipIf(!hasMongo())('values', () => {
  const of = (value) => z.object({ n: z.int().default(0), list: z.array(z.object({ value })) });
  const instances = [
    Long.fromNumber(7),
    new Double(7),
    new Int32(7),
    new Binary(Buffer.of(1)),
    new Binary(Buffer.of(1), 128),
    new UUID(),
    Decimal128.fromString('1.10'),
    new Timestamp({ t: 1, i: 2 }),
    Buffer.of(1, 2),
  ].map((value) => [z.instanceof(value.constructor), value]);
  const all = [
    ...instances,
    [z.bigint(), -(2n ** 63n)],
    [z.coerce.bigint(), 3n],
    [z.union([z.string(), z.bigint()]), 3n],
    [z.number(), -0],
    [z.number(), 2 ** 40],
  ];

  it.each([{}, { useBigInt64: true }, { promoteValues: false }, { promoteBuffers: true }])(
    'come back as they went in, with the options %j',
    async (options) => {
      const mongo = await server.open({ options });
      for (const [schema, value] of all) {
        const things = await mongo.collection(defineCollection('things', { schema: of(schema) }));
        const { id } = await things.insert({ list: [{ value }] });
        await things.update(id, ({ n }) => ({ n: n + 1 }));
        const { n, list } = await things.get(id);
        expect([n, list[0].value.constructor, exactly(list[0].value)]).toEqual([
          1,
          value.constructor,
          exactly(value),
        ]);
        expect([await things.count(), await things.delete(id)]).toEqual([1, true]);
      }
    },
  );

  it('take their form from a schema of any library', async () => {
    const validate = (value) =>
      typeof value.big === 'bigint'
        ? { value }
        : { issues: [{ message: 'no', path: [{ key: 'big' }] }] };
    const things = await open({ '~standard': { version: 1, vendor: 'own', validate } });
    await things.raw.insertOne({ big: 1n, small: 2n });
    expect(await things.find()).toMatchObject([{ big: 1n, small: 2 }]);
  });

  it('are read without running a schema that asks for no special form', async () => {
    const check = vi.fn(() => true);
    const things = await open(
      z.object({ n: z.number(), by: z.instanceof(ObjectId) }).refine(check),
    );
    await things.raw.insertOne({ n: 2n, by: new ObjectId(), i: /a/i, s: new BSONRegExp('a', 's') });
    expect(await things.find()).toMatchObject([{ n: 2, i: /a/i, s: { options: 's' } }]);
    expect(check).not.toHaveBeenCalled();
  });

  it.each([
    [z.unknown(), 5n, 5n, 5],
    [z.unknown(), 2n ** 60n, 2n ** 60n, Long.fromBigInt(2n ** 60n)],
    [z.any(), Buffer.of(1), Buffer.of(1), new Binary(Buffer.of(1))],
    [z.number().transform((n) => new Double(n)), 5, new Double(5), 5],
  ])("take the driver's form where the schema allows it", async (schema, value, stored, read) => {
    const things = await open(z.object({ value: schema.optional() }));
    await things.insert({ value });
    await things.update((await things.insert({})).id, { value });
    expect((await things.find()).map((one) => one.value)).toEqual([read, read]);
    const raw = await things.raw.find({}, { promoteValues: false }).toArray();
    expect(raw.map((one) => exactly(one.value))).toEqual([stored, stored].map(exactly));
  });

  it('are refused if the server would store another', async () => {
    const things = await open(z.looseObject({}));
    const zero = new Timestamp(0n);
    const { id } = await things.insert({ nested: { at: zero } });
    for (const write of [() => things.insert({ at: zero }), () => things.replace(id, { at: zero })])
      expect((await failure(write())).issues).toMatchObject([{ path: 'at' }]);
    expect(await things.find()).toEqual([{ id, nested: { at: zero } }]);
  });

  it('are refused if the schema would not take them back', async () => {
    const things = await open(z.object({ value: z.string().transform(BigInt) }));
    expect((await failure(things.insert({ value: '5' }))).issues).toMatchObject([
      { path: 'value' },
    ]);
  });

  it('are refused if BSON cannot hold them', async () => {
    const things = await open(z.object({ value: z.unknown() }));
    const { id } = await things.insert({ value: 0 });
    for (const value of [2n ** 63n, Long.MAX_UNSIGNED_VALUE, '😀'.slice(0, 1)]) {
      for (const write of [things.insert({ value }), things.update(id, { value })].map(failure))
        expect((await write).issues).toMatchObject([{ path: 'value' }]);
    }
    expect((await failure(things.find({ value: 2n ** 64n }))).code).toBe('MONGODB_INVALID_QUERY');
    expect(await things.find()).toEqual([{ id, value: 0 }]);
  });
});

describe.skipIf(!hasMongo())('pages', () => {
  const Any = z.looseObject({});
  async function walk(things, sort, filter = {}) {
    const seen = [];
    for (let after, first = true; first || after; first = false) {
      const { items, next } = await things.page(filter, { sort, limit: 1, after });
      seen.push(...items.map(({ id }) => id));
      after = next;
    }
    return seen;
  }

  const plans = [{ indexes: [] }, { indexes: [{ key: { v: 1, id: 1 } }] }];

  it.each(plans)('reach every document when a field holds many types, with %j', async (plan) => {
    const things = await open(Any, { id: 'string', ...plan });
    const values = [null, NaN, -Infinity, 1, Decimal128.fromString('1.5'), 2n ** 60n, '', 'a'];
    values.push(Buffer.of(1), new ObjectId(), false, true, new Date(0), new Timestamp(1n));
    const twice = values.flatMap((v) => [v, v]);
    const ids = twice.map((_, i) => `${i + 10}`);
    await things.raw.insertMany(twice.map((v, i) => ({ _id: ids[i], v })).reverse());
    expect(await walk(things, { v: 'asc' })).toEqual(ids);
    await things.raw.insertOne({ _id: '0', v: new MinKey() });
    expect(await walk(things, { v: 'desc' })).toEqual([...ids.reverse(), '0']);
  });

  it.each(plans.flatMap((plan) => [[1, 9], [4, 6], [4, 'a'], []].map((v) => [v, plan])))(
    'refuse to sort by the list %j, with %j',
    async (v, plan) => {
      const things = await open(Any, plan);
      await things.raw.insertMany([{ v: 3 }, { v }, { v: 5 }, { v: 7 }]);
      for (const way of ['asc', 'desc'])
        expect((await failure(walk(things, { v: way }))).code).toBe('MONGODB_INVALID_QUERY');
    },
  );

  it.each([5, '', new ObjectId(), { a: 1 }])('refuse the _id %j among text ids', async (_id) => {
    const things = await open(Any, { id: 'string' });
    await things.raw.insertMany([{ _id: 'a' }, { _id: 'b' }, { _id }]);
    for (const id of ['asc', 'desc'])
      expect((await failure(walk(things, { id }))).code).toBe('MONGODB_FOREIGN_ID');
    expect(await things.find({ id: is.oneOf(['a']) })).toEqual([{ id: 'a' }]);
  });

  it('send a sort that an index serves, or warn once', async () => {
    const logger = { ...silentLogger, warn: vi.fn() };
    const indexes = [{ key: { shop: 1, no: 1 }, unique: true }, { key: { price: 1, id: 1 } }];
    const things = await open(Any, { indexes }, { options: { monitorCommands: true } }, { logger });
    await things.insertMany([1, 2, 3].map((no) => ({ shop: 'a', no, price: 1 })));
    const sorts = new Set();
    things.raw.db.client.on('commandStarted', ({ command }) => sorts.add([...command.sort].join()));
    expect(await walk(things, { no: 'desc' }, { shop: 'a' })).toHaveLength(3);
    expect(await walk(things, { price: 'desc' })).toHaveLength(3);
    expect([[...sorts], logger.warn.mock.calls]).toEqual([['no,-1', 'price,-1,_id,-1'], []]);
    await walk(things, { no: 'asc' });
    expect(logger.warn.mock.calls).toEqual([
      [{ collection: 'things' }, expect.stringContaining('{ key: { no: 1, id: 1 } }')],
    ]);
    things.raw.db.client.removeAllListeners('commandStarted');
  });
});
