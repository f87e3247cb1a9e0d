import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { defineCollection, is, openMongo } from '@tenon/mongodb';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { z } from 'zod';
import { useServer } from './support.js';

const Orders = defineCollection('orders', {
  schema: z.looseObject({}),
  indexes: [
    { key: { at: -1, id: -1 } },
    { key: { code: 1 }, unique: true },
    { key: { rank: 1, id: 1 } },
    { key: { shop: 1, at: 1, id: 1 } },
  ],
});
const LIMIT = 20;

describe.skipIf(!hasMongo({ own: true }))('the plans of a real mongod', () => {
  const server = useServer({ standalone: true });
  let mongo, orders, sent;
  beforeAll(async () => {
    mongo = await openMongo({ url: server.url, options: { monitorCommands: true } });
    mongo.client.on('commandStarted', ({ command }) => command.find && (sent = command));
    orders = await mongo.collection(Orders);
    await orders.insertMany(
      Array.from({ length: 1500 }, (_, i) => ({
        at: new Date(i * 1000),
        code: `c${i}`,
        rank: [null, 1, 2][i % 3],
        shop: `s${i % 4}`,
      })),
    );
  });
  afterAll(() => mongo?.close());

  /** What the server reads for the page that follows the first `skip` documents. */
  async function costAfter(skip, filter, sort) {
    const { next } = await orders.page(filter, { sort, limit: skip });
    const { items } = await orders.page(filter, { sort, limit: LIMIT, after: next });
    expect(items).toHaveLength(LIMIT);
    const explain = { find: sent.find, filter: sent.filter, sort: sent.sort, limit: sent.limit };
    const { executionStats } = await mongo.db.command({ explain, verbosity: 'executionStats' });
    return Math.max(executionStats.totalKeysExamined, executionStats.totalDocsExamined);
  }

  it.each([
    ['the id', 'id', {}, [5, 700]],
    ['a date', 'at', {}, [5, 700]],
    ['unique text', 'code', {}, [5, 700]],
    ['long runs of ties and nulls', 'rank', {}, [5, 495, 700, 1000]],
    ['a date, in a range', 'at', { at: is.above(new Date(5000)) }, [5, 700]],
    ['a date, in one shop', 'at', { shop: 's1' }, [5, 180]],
    ['a date, in two shops', 'at', { shop: is.oneOf(['s1', 's2']) }, [5, 360]],
  ])('read little more than a page that is sorted by %s', async (_, field, filter, skips) => {
    for (const way of ['asc', 'desc']) {
      for (const skip of skips) {
        const cost = await costAfter(skip, filter, { [field]: way });
        expect(cost, `${way}, after ${skip}`).toBeLessThan(6 * LIMIT);
      }
    }
  });
});
