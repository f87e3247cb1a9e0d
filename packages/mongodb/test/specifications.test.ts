import { Readable } from 'node:stream';
import { until } from '@tenon-tools/test-servers';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { openMongo } from '@tenon/mongodb';
import { Binary, Decimal128, Double, Long, MongoClient } from 'mongodb';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Sockets } from '../dist/internals.js';
import { Books, failCommand, failure, useServer } from './support.js';

const server = useServer({ own: true });
const calm = (client) =>
  client.db('admin').command({ configureFailPoint: 'failCommand', mode: 'off' });

describe.skipIf(!hasMongo({ own: true }))('options in the URL of MongoDB', () => {
  it.each([
    'w=0',
    'w=1&retryWrites=false',
    'readPreference=secondaryPreferred',
    'readConcernLevel=majority',
    'readConcernLevel=linearizable',
    'readConcernLevel=available',
    'promoteValues=false',
    'promoteLongs=false',
    'forceServerObjectId=true&checkKeys=true',
    'maxPoolSize=1',
  ])('%s leaves updates, transactions and files right', async (query) => {
    const { client, collection, transactions, store } = await server.files({
      url: `${server.url}&${query}&monitorCommands=true`,
    });
    const books = await collection(Books);
    const { id } = await books.insert({ title: 'a', isbn: '1', shelf: { room: 'a' } });
    const reads = [];
    client.on('commandStarted', ({ command }) => command.find && reads.push(command));
    const add = () =>
      books.update(id, ({ copies }) => ({ copies: copies + 1, shelf: { room: `${copies}` } }));
    await add();
    await store.put('k', 'text');
    expect(await (await store.get('k')).text()).toBe('text');
    for (const { readConcern, $readPreference } of reads) {
      expect(readConcern.level).toBe('local');
      expect($readPreference?.mode ?? 'primary').toMatch(/^primary/);
    }
    await transactions.transaction(async () => {
      await add();
      await books.count();
      await transactions.withSession((session) => books.raw.findOne({}, { session }));
    });
    expect((await books.get(id)).copies).toBe(3);
    const twin = books.insert({ title: 'b', isbn: '1' });
    expect((await failure(twin)).code).toBe('MONGODB_DUPLICATE_KEY');
    expect([await books.delete(id), await books.delete(id)]).toEqual([true, false]);
  });

  it('takes timeoutMS, which the driver ignores, as the limit of a command', async () => {
    const { client } = await server.open({ url: `${server.url}&timeoutMS=45000` });
    expect(client.options.socketTimeoutMS).toBe(45_000);
  });

  it.each(['?appName=a/b', '/?appName=a/b', '/a/b', '/a&w=1.5', '/a?raw=true'])(
    'refuses a URL that ends in %s',
    async (end) => {
      const url = `mongodb://${new URL(server.url).host}${end}`;
      expect((await failure(openMongo({ url }))).code).toBe('INVALID_SETTINGS');
    },
  );
});

describe.skipIf(!hasMongo({ own: true }))('errors', () => {
  it.each([
    [133, 'MONGODB_CONNECTION'],
    [202, 'MONGODB_CONNECTION'],
    [13, 'MONGODB_AUTH'],
    [8000, 'MONGODB_FAILED'],
  ])('give the code %i of a server as %s', async (errorCode, code) => {
    const { books, client } = await server.books();
    await failCommand(client, 100, { failCommands: ['find', 'insert'], errorCode });
    const calls = [books.find(), books.insertMany([{ title: 'a' }, { title: 'b' }])];
    const errors = await Promise.all(calls.map(failure));
    await calm(client);
    expect(errors).toMatchObject([{ code }, { code }]);
  });

  it('tell a refused or lost createIndexes from a conflict', async () => {
    const { client, collection } = await server.open();
    await failCommand(client, 1, { failCommands: ['createIndexes'], errorCode: 13 });
    expect((await failure(collection(Books))).code).toBe('MONGODB_AUTH');
    await failCommand(client, 1, { failCommands: ['createIndexes'], errorCode: 7 });
    expect((await failure(collection(Books))).code).toBe('MONGODB_CONNECTION');
    const writeConcernError = { code: 100, errmsg: 'Not enough data-bearing nodes' };
    await failCommand(client, 1, { failCommands: ['createIndexes'], writeConcernError });
    expect((await failure(collection(Books))).code).toBe('MONGODB_FAILED');
  });
});

describe.skipIf(!hasMongo({ own: true }))('transactions', () => {
  it.each(['first use', 'step', 'commit'])('outlast an election at the %s', async (when) => {
    const url = `${server.url.replace('directConnection=true', 'replicaSet=tenon')}&serverSelectionTimeoutMS=300`;
    const { books, client, transactions } = await until(() =>
      server.books({ url, commandTimeout: '50s' }),
    );
    const { id } = await books.insert({ title: 'a', copies: 0 });
    let elected = false;
    const elect = async (now) => {
      if (now !== when || elected) return;
      elected = true;
      await client.db('admin').command({ replSetStepDown: 1, force: true });
      if (now === 'first use') await failure(books.insert({ title: 'refused' }));
    };
    await elect('first use');
    await transactions.transaction(async () => {
      await elect('step');
      await books.update(id, ({ copies }) => ({ copies: copies + 1 }));
      await elect('commit');
    });
    expect((await books.get(id)).copies).toBe(1);
  });

  it.each([
    [{ errorCode: 50 }, 'MONGODB_COMMIT_UNKNOWN', 1],
    [
      { writeConcernError: { code: 100, codeName: 'UnsatisfiableWriteConcern', errmsg: 'no' } },
      'MONGODB_COMMIT_UNKNOWN',
      1,
    ],
    [{ writeConcernError: { code: 64, errmsg: 'waited too long' } }, undefined, 1],
    [{ errorCode: 251 }, undefined, 2],
    [{ errorCode: 2 }, 'MONGODB_FAILED', 1],
  ])('meet the answer %j to a commit', async (fault, code, runs) => {
    const { books, client, transactions } = await server.books();
    await failCommand(client, 1, { failCommands: ['commitTransaction'], ...fault });
    const work = vi.fn(() => books.insert({ title: 'a' }).then(() => {}));
    const error = await transactions.transaction(work).catch((error) => error);
    expect([error?.code, work.mock.calls.length]).toEqual([code, runs]);
  });
});

describe.skipIf(!hasMongo({ own: true }))('GridFS', () => {
  it('makes only the indexes that an empty bucket lacks', async () => {
    const { store, db, client, settings } = await server.files();
    await db.collection('fs.files').createIndex({ filename: 1, uploadDate: 1 }, { name: 'own' });
    await store.put('a', 'x');
    const names = async (name) => (await db.collection(name).indexes()).map((one) => one.name);
    expect([await names('fs.files'), await names('fs.chunks')]).toEqual([
      ['_id_', 'own'],
      ['_id_', 'files_id_1_n_1'],
    ]);
    await failCommand(client, 9, { failCommands: ['createIndexes', 'listIndexes'], errorCode: 13 });
    await (await server.files(settings)).store.put('b', 'y').finally(() => calm(client));
    expect(await db.collection('fs.files').countDocuments({ length: { $type: 'long' } })).toBe(2);
  });

  it('reads, lists and deletes files with ids and numbers of any type', async () => {
    const { store, db, orphans } = await server.files();
    const [files, chunks] = [db.collection('fs.files'), db.collection('fs.chunks')];
    const sizes = [new Double(2), Long.fromNumber(2), Decimal128.fromString('2')];
    for (const [i, _id] of [{ a: 1 }, { a: 2 }, 'text'].entries()) {
      await files.insertOne({
        _id,
        filename: `f${i}`,
        length: sizes[i],
        chunkSize: sizes[i],
        metadata: null,
      });
      await chunks.insertOne({
        files_id: _id,
        n: new Double(0),
        data: new Binary(Buffer.from(`f${i}`)),
      });
    }
    await files.insertMany([{ length: 0 }, { filename: ['f1'], length: 0 }, { filename: 'bad' }]);
    const listed = await Readable.from(store.list()).toArray();
    expect(listed).toMatchObject([0, 1, 2].map((i) => ({ key: `f${i}`, size: 2 })));
    expect(new Set(listed.map(({ etag }) => etag)).size).toBe(3);
    for (const { key } of listed) {
      expect(await (await store.get(key)).text()).toBe(key);
      await store.delete(key);
    }
    expect([await orphans(), (await failure(store.get('bad'))).code]).toEqual([
      0,
      'STORAGE_CORRUPT',
    ]);
  });

  it.each(['&w=1', ''])('keeps the old object when confirmed chunks are gone (%s)', async (w) => {
    const { store, db } = await server.files({ url: server.url + w });
    await store.put('k', 'old');
    async function* body() {
      yield Buffer.alloc(4_200_000);
      const lose = async () => (await db.collection('fs.chunks').deleteOne({ n: 3 })).deletedCount;
      await until(lose);
    }
    expect((await failure(store.put('k', body()))).code).toBe('STORAGE_UNAVAILABLE');
    expect(await (await store.get('k')).text()).toBe('old');
  });
});

// If one of these fails after an upgrade of the driver, see internals.ts.
describe.skipIf(!hasMongo({ own: true }))("the driver's insides", () => {
  it('give up their sockets and their topology at once', async () => {
    const sockets = new Sockets();
    const client = await new MongoClient(server.url, sockets.options).connect();
    onTestFinished(() => client.close());
    await client.db().command({ ping: 1 });
    expect(sockets.check(client, 'db')).toBe(true);
    const closed = vi.fn();
    client.on('topologyClosed', closed);
    sockets.destroyerOf(client)();
    expect(closed).toHaveBeenCalledOnce();
  });

  it('stop the start if they have changed', async () => {
    // As with a driver that ignores the option.
    const error = await failure(server.open({ options: new Sockets().options }));
    expect(error.code).toBe('MONGODB_UNSUPPORTED_DRIVER');
    expect(() => new Sockets().check({}, 'db')).toThrow('Upgrade @tenon/mongodb');
  });
});
