import { PassThrough } from 'node:stream';
import { until } from '@tenon-tools/test-servers';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';

import { describe, expect, it, onTestFinished } from 'vitest';
import { Books, failCommand, failure, titles, useServer } from './support.js';

const quick = { connectTimeout: '2s', commandTimeout: '1s', closeTimeout: 50 };
const sockets = () =>
  process.getActiveResourcesInfo().filter((kind) => kind === 'TCPSocketWrap').length;

describe.skipIf(!hasMongo({ own: true }))('outages of MongoDB', () => {
  const server = useServer({ own: true });
  // Short limits are what is being tested, so a busy machine may need another go at the set-up.
  const impatient = () => until(() => server.books(quick));

  it('closes while a command waits on a frozen server', async () => {
    const { books, close } = await server.books({
      connectTimeout: '1h',
      commandTimeout: '1h',
      closeTimeout: 50,
    });
    await books.count();
    server.freeze();
    onTestFinished(server.thaw);
    const stuck = failure(books.count());
    await close();
    expect((await stuck).code).toMatch(/^MONGODB_/);
    await until(() => sockets() === 0, 'the sockets to close');
  });

  it('fails calls on a frozen server, and recovers after a thaw', async () => {
    const { books, transactions } = await impatient();
    server.freeze();
    onTestFinished(server.thaw);
    const calls = [
      books.find(),
      books.insert({ title: 'a' }),
      transactions.transaction(() => books.find()),
    ];
    for (const error of await Promise.all(calls.map(failure)))
      expect(error.code).toBe('MONGODB_CONNECTION');
    server.thaw();
    await until(() => books.insert({ title: 'b' }));
  });

  it('fails a write that is too large for the buffers of a frozen server', async () => {
    const { books } = await impatient();
    server.freeze();
    onTestFinished(server.thaw);
    const error = await failure(books.raw.insertOne({ title: 'x'.repeat(15_000_000) }));
    expect(error.name).toMatch(/^Mongo(Network|ServerSelection)/);
  });

  it('outlasts a kill, and clears away the upload that it broke', async () => {
    const { store, orphans, collection } = await server.files({ connectTimeout: '2s' });
    const books = await collection(Books);
    await Promise.all([books.insert({ title: 'kept' }), store.put('k', 'old')]);
    const body = new PassThrough();
    body.write(Buffer.alloc(4_200_000));
    const put = failure(store.put('k', body));
    await until(orphans);

    await server.kill();
    body.end();
    const errors = await Promise.all([failure(books.find()), put]).finally(server.restart);
    expect(errors.map(({ code }) => code)).toEqual(['MONGODB_CONNECTION', 'STORAGE_UNAVAILABLE']);

    expect(titles(await until(() => books.find()))).toEqual(['kept']);
    expect(await (await store.get('k')).text()).toBe('old');
    await until(async () => (await orphans()) === 0, 'the chunks to be removed');
  });

  it('leaves no chunk when the server refuses a later write of an upload', async () => {
    const { store, client, db, orphans } = await server.files();
    await store.put('k', 'old');
    async function* body() {
      yield Buffer.alloc(4_200_000);
      await failCommand(client, 1, { failCommands: ['insert'], errorCode: 2 });
    }
    expect((await failure(store.put('k', body()))).code).toBe('STORAGE_FAILED');
    expect([await orphans(), await db.collection('fs.pending').countDocuments()]).toEqual([0, 0]);
    expect(await (await store.get('k')).text()).toBe('old');
  });
});
