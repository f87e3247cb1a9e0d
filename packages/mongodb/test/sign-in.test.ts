import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { startSecuredMongo } from '@tenon-tools/test-servers/mongodb-clusters';
import { openMongo } from '@tenon/mongodb';
import { openStorage } from '@tenon/storage';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Books, failure, titles } from './support.js';

const PASSWORD = 'p@ss/wörd';

describe.skipIf(!hasMongo({ own: true }))('a real mongod that demands TLS and a sign-in', () => {
  let server;
  beforeAll(async () => {
    server = await startSecuredMongo();
    const { db, close } = await openMongo({ url: server.url, database: 'shop' });
    await db.command({ createUser: 'writer', pwd: PASSWORD, roles: ['readWrite'] });
    await db.command({
      createRole: 'indexer',
      privileges: [{ resource: { db: 'shop', collection: '' }, actions: ['createIndex'] }],
      roles: ['read'],
    });
    await db.command({ createUser: 'reader', pwd: PASSWORD, roles: ['indexer'] });
    await close();
  });
  afterAll(() => server?.stop());

  const urlOf = (user, password = PASSWORD) =>
    `mongodb://${user}:${encodeURIComponent(password)}@${new URL(server.url).host}/shop?tls=true`;

  async function open(url) {
    const mongo = await openMongo({ url, options: { tlsCAFile: server.certFile } });
    const { store, close } = await openStorage({ store: mongo.storageDriver });
    onTestFinished(() => close().then(mongo.close));
    return { store, books: await mongo.collection(Books) };
  }

  it('serves a user who has only readWrite', async () => {
    const { books, store } = await open(urlOf('writer'));
    await books.update((await books.insert({ title: 'a' })).id, { title: 'b' });
    await store.put('k', 'text');
    expect([titles(await books.find()), await (await store.get('k')).text()]).toEqual([
      ['b'],
      'text',
    ]);
  });

  it('names a command that it denies, but not the data in it', async () => {
    const { books, store } = await open(urlOf('reader'));
    // The server cuts long text short, at some lengths in the middle of a character.
    for (const pad of ['', '-', '--']) {
      const token = `hunter2${pad}${'€'.repeat(200)}`;
      expect(await failure(books.insert({ title: 'a', token }))).toMatchObject({
        code: 'MONGODB_AUTH',
        message: 'books: not authorized on shop to execute command insert "books"',
      });
    }
    expect(await failure(store.put('k', 'text'))).toMatchObject({
      code: 'STORAGE_FAILED',
      message: expect.stringMatching(/not authorized on shop to execute command insert "[\w.]+"$/),
    });
  });

  it('refuses a wrong password, and a URL with no user', async () => {
    for (const url of [urlOf('writer', 'wrong'), urlOf('writer').replace(/writer:.*@/, '')])
      expect((await failure(open(url))).code).toBe('MONGODB_AUTH');
  });

  it('is not trusted without its certificate', async () => {
    expect(await failure(openMongo({ url: urlOf('writer'), connectTimeout: '2s' }))).toMatchObject({
      code: 'MONGODB_CONNECTION',
      message: expect.stringContaining('self-signed certificate'),
    });
  });
});
