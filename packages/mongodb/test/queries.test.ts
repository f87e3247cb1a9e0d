import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { is } from '@tenon/mongodb';
import fc from 'fast-check';
import { BSON, ObjectId } from 'mongodb';
import { describe, expect, it } from 'vitest';
import { Queries } from '../dist/collections/filter.js';
import { failure, titles, useServer } from './support.js';

const BOOKS = [
  { title: 'a.c', copies: 1, token: 'secret', tags: ['x', 'y'] },
  { title: 'abc', copies: 2, token: null, shelf: { room: 'east' } },
  { title: '$title', copies: 3 },
];

describe.skipIf(!hasMongo())('queries on MongoDB', () => {
  const server = useServer();
  const stocked = async () => {
    const { books } = await server.books();
    await books.insertMany(BOOKS);
    return books;
  };

  it('matches values and conditions', async () => {
    const books = await stocked();
    const [first] = await books.find({ copies: 1 });
    for (const [filter, copies] of [
      [{ title: '$title' }, [3]],
      [{ title: 'abc', copies: 1 }, []],
      [{ id: is.oneOf([first.id]) }, [1]],
      [{ tags: 'y' }, [1]],
      [{ 'shelf.room': 'east' }, [2]],
      [{ shelf: { room: 'east' } }, [2]],
      [{ token: null }, [2]],
      [{ token: is.not(null) }, [1]],
      [{ token: is.missing() }, [3]],
      [{ token: is.present() }, [1, 2]],
      [{ copies: is.above(2) }, [3]],
      [{ copies: is.atLeast(2) }, [2, 3]],
      [{ copies: is.below(2) }, [1]],
      [{ copies: is.atMost(2) }, [1, 2]],
      [{ copies: is.within(2, 3) }, [2]],
      [{ copies: is.noneOf([1, 3]) }, [2]],
      [{ copies: is.oneOf([]) }, []],
      [{ title: is.startingWith('a.') }, [1]],
      [{ title: is.startingWith('$') }, [3]],
      [
        [{ copies: 1 }, { copies: 3 }],
        [1, 3],
      ],
      [[], []],
    ]) {
      const found = await books.find(filter, { sort: { copies: 'asc' } });
      expect(
        found.map((book) => book.copies),
        JSON.stringify(filter),
      ).toEqual(copies);
      expect(await books.count(filter)).toBe(copies.length);
    }
  });

  it('sorts, skips and limits', async () => {
    const books = await stocked();
    const sort = { copies: 'desc' };
    expect(titles(await books.find({}, { sort, skip: 1, limit: 1 }))).toEqual(['abc']);
    expect((await books.findOne({}, { sort })).copies).toBe(3);
    for (const options of [
      { limit: 0 },
      { limit: '5' },
      { skip: -1 },
      { sort: { title: { $meta: 'x' } } },
      { sort: { $natural: 'asc' } },
    ]) {
      expect((await failure(books.find({}, options))).code).toBe('MONGODB_INVALID_QUERY');
    }
  });

  it('gives each document once to slices of a sort with ties', async () => {
    const { books } = await server.books();
    const all = Array.from({ length: 60 }, (_, i) => ({ title: `${i}`, copies: i % 2 }));
    await books.insertMany(all);
    const slice = (skip) => books.find({}, { sort: { copies: 'desc' }, limit: 20, skip });
    const slices = await Promise.all([undefined, 20, 40].map(slice));
    expect(titles(slices.flat()).sort()).toEqual(titles(all).sort());
  });

  it('needs one value to lie within a range, through any lists', async () => {
    const { books } = await server.books();
    const shapes = (x, y) => [{ n: [x, y] }, [{ n: x }, { n: y }], [{ n: [x] }, { n: y }]];
    const [inside, around] = [[...shapes(1, 5), ...shapes(5, 9), { n: 5 }], shapes(1, 9)];
    await books.insertMany(inside.map((extra) => ({ title: 'in', extra })));
    await books.insertMany(around.map((extra) => ({ title: 'out', extra })));
    const found = await books.find({ 'extra.n': is.within(4, 6) });
    expect(found.map(({ extra }) => extra)).toEqual(inside);
    expect(await books.count({ 'extra.1.n': is.within(4, 6) })).toBe(2);
  });

  it.each([2, 9])('finds an object of %i fields in any order, and no larger one', async (size) => {
    const { books } = await server.books();
    const fields = Array.from({ length: size }, (_, i) => [`f${i}`, i || { a: 1, b: new Date(0) }]);
    const one = Object.fromEntries(fields);
    const extras = [one, [0, one], { ...one, more: 1 }, { ...one, f1: 7 }, [], undefined];
    await books.insertMany(extras.map((extra, i) => ({ title: `${i}`, extra })));
    const extra = { ...Object.fromEntries(fields.reverse()), f0: { b: new Date(0), a: 1 } };
    expect(titles(await books.find({ extra }))).toEqual(['0', '1']);
  });

  it('finds an ObjectId by its first digits', async () => {
    const { books } = await server.books();
    await books.insertMany(['ab0', 'abf', 'ac0'].map((x) => ({ id: x.repeat(8), title: x })));
    expect(titles(await books.find({ id: is.startingWith('ab') }))).toEqual(['ab0', 'abf']);
  });

  it('lets no value act as an operator, and no undefined widen a filter', async () => {
    const books = await stocked();
    for (const filter of [
      { token: { $ne: null } },
      { token: { $regex: '.*' } },
      { token: /.*/ },
      { token: is.oneOf([/.*/]) },
      { token: is.oneOf([null]) },
      { token: is.oneOf('secret') },
      { token: is.not({}) },
      { token: is.atLeast(null) },
      { token: is.startingWith(undefined) },
      { token: { _bsontype: 'BSONRegExp', pattern: '.*', options: '' } },
      { $where: 'true' },
      { $or: [{}] },
      { token: undefined },
      { token: () => {} },
      { token: is.not(undefined) },
      { shelf: { room: undefined } },
      [{ token: 'x' }, {}],
      undefined,
      null,
      'text',
    ]) {
      for (const call of [() => books.findOne(filter), () => books.deleteMany(filter)]) {
        expect((await failure(call())).code).toBe('MONGODB_INVALID_QUERY');
      }
    }
    expect(await books.count()).toBe(3);
  });

  it('deletes every document only when told to', async () => {
    const books = await stocked();
    await expect(books.deleteMany({})).rejects.toThrow('is.present()');
    expect(await books.deleteMany({ copies: 1 })).toBe(1);
    expect(await books.deleteMany({ id: is.present() })).toBe(2);
  });

  it('pages through ties, nulls and absent fields in the order of find', async () => {
    const { books } = await server.books();
    const token = fc.constantFrom('a', 'b', null, undefined);
    const book = fc.record({ title: fc.constant('t'), copies: fc.nat(2), token });
    const direction = fc.constantFrom('asc', 'desc');
    const stock = fc.array(book, { maxLength: 12, size: 'max' });
    const property = fc.asyncProperty(
      stock,
      direction,
      direction,
      fc.integer({ min: 1, max: 4 }),
      async (all, a, b, limit) => {
        await books.deleteMany({ id: is.present() });
        const rank = ({ token }) => [null, 'a', 'b'].indexOf(token ?? null);
        const [x, y] = [a, b].map((one) => (one === 'asc' ? 1 : -1));
        const expected = (await books.insertMany(all)).sort(
          (p, q) => x * (rank(p) - rank(q)) || y * (p.copies - q.copies || (p.id < q.id ? -1 : 1)),
        );
        const seen = [];
        let after;
        do {
          const page = await books.page(
            { title: 't' },
            { sort: { token: a, copies: b }, limit, after },
          );
          expect(page.items.length).toBe(Math.min(limit, all.length - seen.length));
          seen.push(...page.items);
          after = page.next;
        } while (after);
        expect(seen).toEqual(expected);
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 30 });
  });

  it('keeps its place when earlier documents go, and takes a cursor only as data', async () => {
    const books = await stocked();
    const sort = { copies: 'asc' };
    const { items, next } = await books.page({}, { sort, limit: 1 });
    await books.delete(items[0].id);
    expect(titles((await books.page({}, { sort, after: next })).items)).toEqual(['abc', '$title']);

    const cursor = (...at) =>
      Buffer.from(BSON.serialize({ v: 1, by: 'copies,1,_id,1', at })).toString('base64url');
    expect(cursor(1, new ObjectId(items[0].id))).toBe(next);
    for (const after of ['', 'junk', cursor({ $ne: 0 }, 1), cursor(/.*/, 1), cursor(1), 7]) {
      expect((await failure(books.page({}, { sort, after }))).code).toBe('MONGODB_INVALID_CURSOR');
    }
    expect((await failure(books.page({}, { after: next }))).code).toBe('MONGODB_INVALID_CURSOR');
    expect((await failure(books.page({}, { limit: 1001 }))).code).toBe('MONGODB_INVALID_QUERY');
  });
});

it('turns any JSON value into an equality, or refuses it', () => {
  const queries = new Queries('books', 'objectId');
  const name = fc.constantFrom('$ne', '$gt', 'all', 'a', '_bsontype', '__proto__');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.jsonValue({ maxDepth: 0 }),
      fc.array(tie('value')),
      fc.dictionary(name, tie('value')),
    ),
  }));
  const property = fc.property(
    value.map((one) => JSON.stringify(one)),
    (json) => {
      const parsed = JSON.parse(json);
      const compile = () => queries.filter({ field: parsed });
      if (/"(\$[^"]*|_bsontype)":/.test(json)) expect(compile).toThrow('is not allowed as a name');
      else if (parsed === null) expect(compile()).toEqual({ field: { $type: 'null' } });
      else {
        const { field, $and } = BSON.deserialize(BSON.serialize(compile()));
        const large = $and?.[0].$jsonSchema.properties.field.anyOf[0].enum;
        for (const value of large ?? field.$in ?? [field.$eq]) expect(value).toEqual(parsed);
      }
    },
  );
  fc.assert(property, { seed: 7, numRuns: 300 });
});
