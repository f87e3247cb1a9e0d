import { randomUUID } from 'node:crypto';
import { startMongo } from '@tenon-tools/test-servers/mongodb';
import { defineCollection, openMongo } from '@tenon/mongodb';
import { openStorage } from '@tenon/storage';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { z } from 'zod';

export const Books = defineCollection('books', {
  schema: z.object({
    title: z.string().trim().min(1),
    isbn: z.string().optional(),
    copies: z.int().nonnegative().default(1),
    token: z.string().nullable().optional(),
    tags: z.array(z.string()).optional(),
    shelf: z.object({ room: z.string() }).optional(),
    extra: z.unknown().optional(),
  }),
  indexes: [{ key: { isbn: 1 }, unique: true, sparse: true }],
});

/** One server for a suite. `open` gives each test a database of its own, dropped at its end. */
export function useServer(options = {}) {
  const server = {
    async open(settings = {}, openOptions = {}) {
      const all = { url: server.url, database: `tenon-${randomUUID()}`, ...settings };
      const mongo = await openMongo(all, { name: 'mongodb.default', ...openOptions });
      onTestFinished(async () => {
        if (!server.owned) await mongo.db.dropDatabase().catch(() => {});
        await mongo.close();
      });
      return { ...mongo, settings: all };
    },
    async books(settings, openOptions) {
      const mongo = await server.open(settings, openOptions);
      return { ...mongo, books: await mongo.collection(Books) };
    },
    async files(settings) {
      const mongo = await server.open(settings);
      const { store, close } = await openStorage({ store: mongo.storageDriver });
      onTestFinished(close);
      const ids = async (name, field) =>
        (
          await mongo.db
            .collection(name)
            .find({}, { projection: { [field]: 1 } })
            .toArray()
        ).map((one) => String(one[field]));
      const orphans = async () => {
        const files = new Set(await ids('fs.files', '_id'));
        return (await ids('fs.chunks', 'files_id')).filter((id) => !files.has(id)).length;
      };
      return { ...mongo, store, orphans, closeStore: close };
    },
  };
  beforeAll(async () => void Object.assign(server, await startMongo(options)));
  afterAll(() => server.stop?.());
  return server;
}

export const failCommand = (client, times, data) =>
  client.db('admin').command({ configureFailPoint: 'failCommand', mode: { times }, data });

export const failure = (work) =>
  work.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  );

export const titles = (books) => books.map(({ title }) => title);
