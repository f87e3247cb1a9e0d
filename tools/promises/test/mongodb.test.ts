import { defineCollection } from '@tenon/mongodb';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { useServer } from '../../../packages/mongodb/test/support.js';
import { json, restore } from './fixture.js';

const stored = json('mongodb.json');
const Towns = defineCollection('towns', {
  schema: z.object({ name: z.string(), rank: z.int().optional(), seen: z.date() }),
  indexes: [{ key: { name: 1 }, unique: true }],
});
const server = useServer();

async function restored() {
  const mongo = await server.files();
  await restore(mongo.db, stored.collections);
  return mongo;
}

it.skipIf(!hasMongo())(
  'goes on from a cursor of format 1, and still writes the same one',
  async () => {
    const towns = await (await restored()).collection(Towns);
    for (const { sort, after, rest } of stored.pages) {
      expect((await towns.page({}, { sort, after })).items.map(({ name }) => name)).toEqual(rest);
      expect((await towns.page({}, { sort, limit: 1 })).next).toBe(after);
    }
    const { id } = await towns.findOne({ name: 'Bern' });
    expect((await towns.update(id, ({ rank }) => ({ rank: rank + 1 }))).rank).toBe(4);
  },
);

it.skipIf(!hasMongo())('opens a GridFS file of format 1', async () => {
  const { store } = await restored();
  const file = await store.get('notes/å.txt');
  expect({ ...(await store.head('notes/å.txt')), text: await file.text() }).toMatchObject({
    text: 'hello',
    size: 5,
    etag: stored.etag,
    contentType: 'text/plain',
    metadata: { by: 'Åsa' },
  });
});
