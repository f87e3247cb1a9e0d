import { inspect } from 'node:util';
import { freePort, runNode } from '@tenon-tools/test-servers';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { createInjector, defineModule, HealthCheck, listOf, named } from '@tenon/core';
import { runHealthCheck } from '@tenon/core/kit';
import mongodb, {
  collections,
  Db,
  MongoClient,
  MongoTransactions,
  openMongo,
} from '@tenon/mongodb';
import storage, { ObjectStore } from '@tenon/storage';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Books, failure, useServer } from './support.js';

const deep = (error) => inspect(error, { depth: 12, showHidden: true });

async function cycle(settings, times) {
  const child = runNode([
    `${import.meta.dirname}/fixtures/cycles.js`,
    JSON.stringify(settings),
    `${times}`,
  ]);
  expect(await child.exit, child.output).toBe(0);
  return child.output.trim();
}

describe.skipIf(!hasMongo({ own: true }))('connecting to MongoDB', () => {
  const server = useServer({ own: true });

  it('binds named clients, collections, a store and health checks', async () => {
    const injector = createInjector({
      modules: [mongodb, storage, collections([Books], { db: 'b' })],
      config: {
        mongodb: { default: { url: server.url }, b: { url: server.url, database: 'other' } },
        storage: { default: { store: 'mongodb.b' } },
      },
    });
    await injector.start();
    const [db, other, books] = [Db, named(Db, 'b'), Books].map((key) => injector.get(key));
    expect([db.databaseName, other.databaseName]).toEqual(['test', 'other']);
    expect(injector.get(MongoClient)).not.toBe(injector.get(named(MongoClient, 'b')));
    expect((await books.raw.indexes()).map(({ name }) => name)).toEqual(['_id_', 'isbn_1']);

    const undone = () => books.insert({ title: 'x' }).then(() => Promise.reject(new Error('undo')));
    await expect(injector.get(named(MongoTransactions, 'b')).transaction(undone)).rejects.toThrow(
      'undo',
    );
    expect(await books.count()).toBe(0);
    await injector.get(ObjectStore).put('k', 'x');
    expect(await other.collection('fs.files').countDocuments()).toBe(1);
    const checks = injector.get(listOf(HealthCheck)).map((check) => runHealthCheck(check, 30_000));
    expect(await Promise.all(checks)).toMatchObject(
      ['mongodb.default', 'mongodb.b', 'storage.default'].map((name) => ({ name, ok: true })),
    );
    await injector.stop();
    expect((await failure(books.count())).code).toBe('MONGODB_FAILED');
  });

  it('names a refused sign-in, and never the password', async () => {
    const url = server.url.replace('//', '//me:hunter%402@');
    const error = await failure(openMongo({ url }, { name: 'mongodb.main' }));
    expect(error.code).toBe('MONGODB_AUTH');
    expect(error.message).toContain('mongodb.main cannot connect to mongodb://me:***@127.0.0.1');
    expect(deep(error)).not.toContain('hunter');
  });

  it('lets the URL and the options set their own limits', async () => {
    const url = `${server.url}&socketTimeoutMS=70000`;
    const { client } = await server.open({
      url,
      commandTimeout: '30s',
      options: { connectTimeoutMS: 9000 },
    });
    expect(client.options).toMatchObject({
      socketTimeoutMS: 70_000,
      waitQueueTimeoutMS: 30_000,
      connectTimeoutMS: 9000,
    });
  });

  it("gives the driver what a variable's text means", async () => {
    const options = { retryWrites: 'false', tlsInsecure: 'false', appName: '5', timeoutMS: '700' };
    const { client } = await server.open({ options });
    const meant = { retryWrites: false, tlsInsecure: false, appName: '5', socketTimeoutMS: 700 };
    expect(client.options).toMatchObject(meant);
  });

  it('lets a running call finish before it closes', async () => {
    const { books, close } = await server.books({ closeTimeout: '50s' });
    const { id } = await books.insert({ title: 'a' });
    const [book] = await Promise.all([books.update(id, { title: 'b' }), close()]);
    expect(book.title).toBe('b');
  });

  it('leaves nothing alive after many starts and stops, or after a failed start', async () => {
    expect(await cycle({ url: server.url }, 25)).toBe('started, alive: []');
    expect(await cycle({ url: server.url.replace('//', '//me:pw@') }, 2)).toBe(
      'MONGODB_AUTH, alive: []',
    );
    const absent = { url: `mongodb://127.0.0.1:${await freePort()}/x`, connectTimeout: 100 };
    expect(await cycle(absent, 2)).toBe('MONGODB_CONNECTION, alive: []');
    server.freeze();
    onTestFinished(server.thaw);
    expect(await cycle({ url: server.url, connectTimeout: 100 }, 2)).toBe(
      'MONGODB_CONNECTION, alive: []',
    );
  });
});

describe('with no server', () => {
  const nowhere = async () => `127.0.0.1:${await freePort()}`;

  it('gives the reason why it cannot connect', async () => {
    const error = await failure(
      openMongo({ url: `mongodb://me:hunter2@${await nowhere()}/x`, connectTimeout: '1s' }),
    );
    expect(error).toMatchObject({
      code: 'MONGODB_CONNECTION',
      message: expect.stringContaining('ECONNREFUSED'),
    });
    expect(deep(error)).not.toContain('hunter2');
  });

  it('gives up when its signal is aborted', async () => {
    const settings = { url: `mongodb://${await nowhere()}/x`, connectTimeout: '1h' };
    const error = await failure(openMongo(settings, { signal: AbortSignal.timeout(20) }));
    expect(error.name).toBe('TimeoutError');
  });

  it.each([
    'me:hunter2/x@HOST/db',
    'me:hunter2%@HOST/db',
    'me:hunter2@HOST:x/db',
    'me:hunter2@HOST/db?nope=1',
    'me:hunter2@HOST',
  ])('refuses the URL %s, and keeps its password out of the error', async (rest) => {
    const error = await failure(
      openMongo({ url: `mongodb://${rest.replace('HOST', await nowhere())}` }),
    );
    expect(error.code).toBe('INVALID_SETTINGS');
    expect(deep(error)).not.toContain('hunter2');
  });

  it.each([
    ['client', MongoClient],
    ['Db', Db],
  ])('starts with a fake %s and a fake collection', async (_, client) => {
    const fake = {};
    const configure = (binder) => [client, Books].forEach((key) => binder.bind(key).toValue(fake));
    const injector = createInjector({
      modules: [mongodb, collections([Books])],
      overrides: [defineModule({ name: 'fakes', configure })],
      config: { mongodb: { default: { url: `mongodb://${await nowhere()}/x` } } },
      mode: 'prod',
    });
    await injector.start();
    expect([injector.get(Books), injector.get(listOf(HealthCheck))]).toEqual([fake, []]);
    await injector.stop();
  });

  it('reports collections on an instance that is not set', () => {
    const modules = [mongodb, collections([Books], { db: 'reports' })];
    expect(() => createInjector({ modules })).toThrow('Db named "reports"');
  });
});
