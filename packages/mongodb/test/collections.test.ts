import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { defineCollection, is, ObjectId } from '@tenon/mongodb';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { Books, failure, titles, useServer } from './support.js';

const ABSENT = '0'.repeat(24);

describe.skipIf(!hasMongo())('typed collections on MongoDB', () => {
  const server = useServer();

  it("stores the schema's output, with id as _id", async () => {
    const { books } = await server.books();
    const input = { title: ' Emma ', isbn: undefined, unknown: 1 };
    const book = await books.insert(input);
    expect(book).toEqual({ id: expect.stringMatching(/^[\da-f]{24}$/), title: 'Emma', copies: 1 });
    expect(await books.raw.findOne()).toStrictEqual({
      _id: new ObjectId(book.id),
      title: 'Emma',
      copies: 1,
    });
    expect(await books.get(book.id)).toEqual(book);
    expect(Object.keys(input)).toEqual(['title', 'isbn', 'unknown']);
  });

  it('replaces and deletes, and says when there is no such document', async () => {
    const { books } = await server.books();
    const { id } = await books.insert({ title: 'Emma', isbn: '1' });
    await books.replace(id, { id, title: 'Persuasion' });
    expect(await books.get(id)).toStrictEqual({ id, title: 'Persuasion', copies: 1 });
    expect([await books.delete(id), await books.delete(id)]).toEqual([true, false]);
    const results = [books.get(id), books.update(id, {}), books.replace(id, { title: 'x' })];
    expect(await Promise.all(results)).toEqual([undefined, undefined, undefined]);
    expect(await books.count()).toBe(0);
  });

  it('validates every kind of write, and stores nothing of a bad one', async () => {
    const { books } = await server.books();
    const book = await books.insert({ title: 'Emma' });
    const writes = [
      ['copies', books.insert({ title: 'x', copies: -1 })],
      ['title', books.insertMany([{ title: 'fine' }, {}])],
      ['shelf.room', books.update(book.id, { shelf: { room: 7 } })],
      ['title', books.update(book.id, { title: is.missing() })],
      ['id', books.update(book.id, { id: ABSENT })],
      ['title', books.replace(book.id, { title: ' ' })],
      ['', books.insert(null)],
    ].map(async ([path, write]) =>
      expect(await failure(write)).toMatchObject({
        code: 'MONGODB_INVALID_DOCUMENT',
        issues: [{ path }],
      }),
    );
    await Promise.all(writes);
    expect(await books.find()).toEqual([book]);
  });

  it('refuses what would not come back as it went in, or is past a limit', async () => {
    const { books } = await server.books();
    const cycle = {};
    cycle.self = cycle;
    let wide = [0];
    for (let i = 0; i < 60; i++) wide = [wide, wide];
    const extras = [
      { $inc: 1 },
      new Set([1]),
      () => {},
      [undefined],
      new Date(NaN),
      { _bsontype: 'Code' },
    ];
    for (const extra of [...extras, cycle, wide, 'x'.repeat(17_000_000)]) {
      expect((await failure(books.insert({ title: 'x', extra }))).code).toBe(
        'MONGODB_INVALID_DOCUMENT',
      );
    }
  });

  it.each(['nope', 'twelve chars', `${ABSENT}\n`, '', 7, undefined, null, { $ne: null }, [ABSENT]])(
    'refuses the id %j',
    async (id) => {
      const { books } = await server.books();
      const calls = [
        books.get(id),
        books.update(id, {}),
        books.replace(id, {}),
        books.delete(id),
        books.find({ id }),
      ];
      for (const error of await Promise.all(calls.map(failure)))
        expect(error.code).toBe('MONGODB_INVALID_ID');
    },
  );

  it('takes text ids from the caller', async () => {
    const Rooms = defineCollection('rooms', {
      schema: z.strictObject({ floor: z.int() }),
      id: 'string',
    });
    const rooms = await (await server.open()).collection(Rooms);
    await rooms.insert({ id: ABSENT, floor: 1 });
    expect(await rooms.raw.findOne()).toEqual({ _id: ABSENT, floor: 1 });
    expect(await rooms.update(ABSENT, { floor: 2 })).toEqual({ id: ABSENT, floor: 2 });
    expect((await failure(rooms.insert({ floor: 1 }))).code).toBe('MONGODB_INVALID_ID');
    await expect(rooms.insert({ id: ABSENT, floor: 1 })).rejects.toThrow('with this id.');
  });

  it('names the field of a duplicate key', async () => {
    const { books } = await server.books();
    const [, { id }] = await books.insertMany([{ title: 'a', isbn: '1' }, { title: 'b' }]);
    const twin = { title: 'c', isbn: '1' };
    for (const write of [
      () => books.insert(twin),
      () => books.update(id, twin),
      () => books.replace(id, twin),
    ]) {
      expect(await failure(write())).toMatchObject({
        code: 'MONGODB_DUPLICATE_KEY',
        message: 'books already has a document with this isbn.',
        cause: { code: 11000 },
      });
    }
    expect((await failure(books.insertMany([twin, { title: 'd' }]))).code).toBe(
      'MONGODB_DUPLICATE_KEY',
    );
    expect(titles(await books.find())).toEqual(['a', 'b']);
  });

  it('ensures indexes again without harm, and reports one that cannot be built', async () => {
    const { books, collection } = await server.books();
    await collection(Books);
    await books.insertMany([{ title: 'same' }, { title: 'same' }]);
    const indexes = [{ key: { title: 1 }, unique: true }];
    const error = await failure(
      collection(defineCollection('books', { schema: z.object({}), indexes })),
    );
    expect(error).toMatchObject({
      code: 'MONGODB_INDEX',
      message: expect.stringContaining('books'),
    });
  });

  it('updates only the fields given, and stores the revision as _rev', async () => {
    const { books } = await server.books();
    const stored = { title: ' as stored ', isbn: '1', token: 't', legacy: true };
    const { insertedId: _id } = await books.raw.insertOne({ ...stored });
    const changes = { tags: ['$title'], token: undefined, isbn: is.missing() };
    const updated = await books.update(String(_id), changes);
    const fields = { title: ' as stored ', token: 't', legacy: true, tags: ['$title'], copies: 1 };
    expect(updated).toStrictEqual({ id: String(_id), ...fields });
    expect(await books.raw.findOne()).toStrictEqual({ _id, _rev: expect.any(ObjectId), ...fields });
  });

  it('is not misled by a function that changes the document it was given', async () => {
    const { books } = await server.books();
    const { id } = await books.insert({ title: 'a', tags: ['x'] });
    const updated = await books.update(id, ({ tags }) => (tags.push('y'), { title: 'b' }));
    expect(updated).toEqual(await books.get(id));
  });

  it('loses none of many updates made at once', async () => {
    const { books } = await server.books();
    const { id } = await books.insert({ title: 'Emma', copies: 0 });
    const add = () => books.update(id, ({ copies }) => ({ copies: copies + 1 }));
    await Promise.all(Array.from({ length: 25 }, add));
    expect((await books.get(id)).copies).toBe(25);
  });
});

it.each([
  ['a$b', { schema: z.object({}) }],
  ['system.users', { schema: z.object({}) }],
  ['books', {}],
  ['books', { schema: z.object({}), id: 'uuid' }],
])('refuses to define the collection %s badly', (name, options) => {
  expect(() => defineCollection(name, options)).toThrow(
    expect.objectContaining({ code: 'MONGODB_INVALID_COLLECTION' }),
  );
});
