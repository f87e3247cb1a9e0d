import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '@tenon-tools/test-servers';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { startMongoSet, startMongoShards } from '@tenon-tools/test-servers/mongodb-clusters';
import { defineCollection, openMongo } from '@tenon/mongodb';
import { openStorage } from '@tenon/storage';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';

const Accounts = defineCollection('accounts', {
  id: 'string',
  schema: z.object({ balance: z.int(), branch: z.int().optional() }),
  indexes: [{ key: { balance: 1, id: 1 } }],
});
const Transfers = defineCollection('transfers', {
  id: 'string',
  schema: z.object({ from: z.string(), to: z.string() }),
  indexes: [{ key: { from: 1 } }],
});
const NAMES = ['a', 'b', 'c', 'd', 'e', 'f'];

beforeAll(() => {
  if (!hasMongo({ own: true })) throw new Error('The drills need a real mongod.');
});

async function open(url, settings) {
  const mongo = await openMongo({ url, database: randomUUID(), ...settings });
  const { store, close } = await openStorage({ store: mongo.storageDriver });
  onTestFinished(() => close().then(mongo.close));
  const [accounts, transfers] = [
    await mongo.collection(Accounts),
    await mongo.collection(Transfers),
  ];
  return { ...mongo, store, accounts, transfers };
}

/** Calls `step` again and again, and keeps each call's number under how it ended. */
function repeat(step) {
  const loop = { done: [], failed: new Map(), running: true };
  loop.ended = (async () => {
    for (let n = 0; loop.running; n++, await sleep(10)) {
      await step(n).then(
        () => loop.done.push(n),
        (error) => loop.failed.set(n, error),
      );
    }
  })();
  return loop;
}

/** Runs transfers, plain updates and puts across `fault`, and then checks what was stored. */
async function expectWholeAcross({ transactions, accounts, transfers, store }, fault) {
  await accounts.insertMany([...NAMES, 'counter'].map((id) => ({ id, balance: 0 })));
  const add = (id, amount) => accounts.update(id, ({ balance }) => ({ balance: balance + amount }));
  const announced = [];
  const transfer = (id, from, to) =>
    transactions.transaction(async () => {
      await transfers.insert({ id, from, to });
      await Promise.all([add(from, -1), add(to, 1)]);
      transactions.afterCommit(() => announced.push(id));
    });
  const bodyOf = (n) => Buffer.alloc(600_000, `${n},`);
  const tellers = [0, 1, 2].map((teller) =>
    repeat((n) => transfer(`${teller}-${n}`, NAMES[(n + teller) % 6], NAMES[(n + 4) % 6])),
  );
  const counter = repeat(() => add('counter', 1));
  const uploader = repeat((n) => store.put(`${n}`, bodyOf(n)));
  const loops = [...tellers, counter, uploader];
  const progress = async () => {
    const before = loops.map(({ done }) => done.length);
    const moved = () => loops.every(({ done }, i) => done.length > before[i] + 3);
    await until(moved, 'each writer to go on', 120_000);
  };
  try {
    await progress();
    await fault(progress);
    await progress();
  } finally {
    for (const loop of loops) loop.running = false;
    await Promise.all(loops.map(({ ended }) => ended));
  }

  expect(tellers.flatMap(({ failed }) => [...failed.values()])).toEqual([]);
  const [stored, balances] = await transactions.transaction(() =>
    Promise.all([transfers.find(), accounts.find()]),
  );
  const acknowledged = tellers.flatMap(({ done }, teller) => done.map((n) => `${teller}-${n}`));
  expect(stored.map(({ id }) => id).sort()).toEqual(acknowledged.sort());
  expect(announced.sort()).toEqual(acknowledged);
  const balanceOf = (name) => balances.find(({ id }) => id === name).balance;
  const count = (side, name) => stored.filter((one) => one[side] === name).length;
  expect(NAMES.map(balanceOf)).toEqual(NAMES.map((id) => count('to', id) - count('from', id)));

  for (const { code } of counter.failed.values()) expect(code).toBe('MONGODB_CONNECTION');
  expect(balanceOf('counter')).toBeGreaterThanOrEqual(counter.done.length);
  expect(balanceOf('counter')).toBeLessThanOrEqual(counter.done.length + counter.failed.size);

  for (const { code } of uploader.failed.values()) expect(code).toBe('STORAGE_UNAVAILABLE');
  for (const n of [...uploader.done, ...uploader.failed.keys()]) {
    const file = await store.get(`${n}`);
    if (file || !uploader.failed.has(n)) expect(bodyOf(n).equals(await file.bytes())).toBe(true);
  }
}

describe('a replica set of three', () => {
  let set;
  beforeAll(async () => void (set = await startMongoSet()));
  afterAll(() => set?.stop());

  it('loses and repeats nothing when the primary steps down', async () => {
    const mongo = await open(`${set.url}&readPreference=secondary`, { commandTimeout: '20s' });
    await expectWholeAcross(mongo, async (progress) => {
      for (let i = 0; i < 3; i++) {
        await until(() => mongo.client.db('admin').command({ replSetStepDown: 11 }));
        await progress();
      }
    });
  });

  it.each([
    ['killed', 'kill', 'restart'],
    ['frozen', 'freeze', 'thaw'],
  ])('loses and repeats nothing when the primary is %s', async (_, harm, mend) => {
    const mongo = await open(set.url, { commandTimeout: '20s' });
    await expectWholeAcross(mongo, async (progress) => {
      for (let i = 0; i < 2; i++) {
        const primary = await set.primary();
        await primary[harm]();
        await progress().finally(primary[mend]);
        await progress();
      }
    });
  });
});

describe('two shards behind mongos', () => {
  let cluster;
  beforeAll(async () => void (cluster = await startMongoShards()));
  afterAll(() => cluster?.stop());

  async function sharded(settings, keys) {
    const mongo = await open(cluster.url, settings);
    for (const [name, key] of Object.entries(keys)) {
      await mongo.db.collection(name).createIndex(key);
      const shardCollection = `${mongo.db.databaseName}.${name}`;
      await mongo.client.db('admin').command({ shardCollection, key });
    }
    return mongo;
  }

  it('loses and repeats nothing when a shard is killed and comes back', async () => {
    const byId = { _id: 'hashed' };
    const mongo = await sharded({ commandTimeout: '90s' }, { accounts: byId, transfers: byId });
    await expectWholeAcross(mongo, async (progress) => {
      for (const shard of cluster.shards) await shard.restart().then(progress);
    });
  });

  it('serves a collection that is sharded by another field than its id', async () => {
    const { accounts } = await sharded({}, { accounts: { branch: 'hashed' } });
    await accounts.insertMany(NAMES.map((id, branch) => ({ id, branch, balance: branch % 2 })));
    await accounts.update('a', { balance: 7 });
    await accounts.replace('b', { branch: 1, balance: 5 });
    await accounts.update('c', () => ({ branch: 9 }));
    await accounts.delete('d');
    const options = { sort: { balance: 'desc' }, limit: 3 };
    const first = await accounts.page({}, options);
    const second = await accounts.page({}, { ...options, after: first.next });
    const seen = [...first.items, ...second.items].map(({ id, branch }) => id + branch);
    expect(seen).toEqual(['a0', 'b1', 'f5', 'e4', 'c9']);
  });

  it('calls a shard that is down an outage', async () => {
    const { accounts } = await sharded({}, { accounts: { _id: 'hashed' } });
    await cluster.shards[1].kill();
    const calls = [accounts.count(), accounts.insertMany(NAMES.map((id) => ({ id, balance: 0 })))];
    for (const { reason } of await Promise.allSettled(calls))
      expect(reason?.code).toBe('MONGODB_CONNECTION');
  });
});
