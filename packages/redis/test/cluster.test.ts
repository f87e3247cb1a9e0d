import { available, runNode, until } from '@tenon-tools/test-servers';
import { redis, redisCli } from '@tenon-tools/test-servers/redis';
import { startRedisCluster } from '@tenon-tools/test-servers/redis-cluster';
import { cacheStoreContract } from '@tenon/cache/contract';
import { createInjector, HealthCheck, listOf } from '@tenon/core';
import redisModule, { Cluster, openRedis, Redis, redisStore } from '@tenon/redis';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { cacheOn, connect, failureOf, owned, PATIENT } from './support.js';

describe.skipIf(!available(redis))('on a cluster of three', () => {
  const password = 'cluster-s3cret';
  const keys = Array.from({ length: 30 }, (_, i) => `k${i}`);
  let cluster, settings;
  beforeAll(async () => {
    cluster = await startRedisCluster({ password });
    settings = { cluster: cluster.nodes, password, options: { slotsRefreshTimeout: 20_000 } };
  });
  afterAll(() => cluster.stop());

  describe('the store keeps the contract', () => {
    const store = async () => redisStore(await connect(settings));
    for (const { name, run } of cacheStoreContract({ store, shared: true })) it(name, run);
  });

  it('clears every node, under a keyPrefix too', async () => {
    const options = { ...settings.options, keyPrefix: 'app:' };
    const cache = await cacheOn(await connect({ ...settings, options }));
    const held = () => Promise.all(cluster.servers.map((one) => redisCli(one, 'keys', 'app:*')));
    await Promise.all(keys.map((key) => cache.set(key, 1)));
    expect(await held()).not.toContain('');
    await cache.clear();
    expect(await held()).toEqual(['', '', '']);
  });

  it('takes the login from a URL, and says when it is wrong', async () => {
    const client = await connect({ cluster: [cluster.servers[0].url] });
    await Promise.all(keys.map((key) => client.get(key)));
    const error = await failureOf(connect({ ...settings, password: 'wrong-s3cret' }));
    expect(error.code).toBe('REDIS_AUTH');
    expect(inspect(error, { depth: 10 })).not.toContain('s3cret');
  });

  it('reads the cache from masters, whatever scaleReads says', async () => {
    const scaleReads = vi.fn(([master]) => master);
    const client = await connect({ ...settings, options: { ...settings.options, scaleReads } });
    const cache = await cacheOn(client);
    await cache.set('k', 1, { tags: ['t'] });
    expect([await cache.get('k'), await cache.get('none')]).toEqual([1, undefined]);
    expect(scaleReads).not.toHaveBeenCalled();
  });

  const onAll = (...command) =>
    Promise.all(cluster.servers.map((one) => redisCli(one, ...command)));

  it('keeps a blocking command waiting past commandTimeout and through drops', async () => {
    const client = await until(() => connect({ ...settings, commandTimeout: 300 }));
    const worker = client.duplicate({ commandTimeout: undefined });
    const popped = worker.blpop('jobs', 0);
    // More than ioredis would retry by itself.
    for (let drops = 0; drops < 10; drops++) {
      await until(async () => /cmd=blpop/.test((await onAll('client', 'list')).join()));
      await onAll('client', 'kill', 'type', 'normal');
    }
    await (await connect(settings)).rpush('jobs', 'first');
    expect(await popped).toEqual(['jobs', 'first']);
  });

  it('lets a blocking command outlast commandTimeout', async () => {
    const client = await until(() => connect({ ...settings, commandTimeout: 300 }));
    expect(await client.blpop('nothing', 1.2)).toBe(null);
  });

  it('runs no command that failed behind a blocking one', async () => {
    const other = await connect(settings);
    const client = await until(() => connect({ ...settings, commandTimeout: 300 }));
    await until(() => client.set('{held}:warm', 1));
    await other.rpush('{held}:next', 'kept');
    const first = client.blpop('{held}:first', 20).catch(() => null);
    await expect(client.lpop('{held}:next')).rejects.toThrow('timed out');
    await sleep(30);
    await other.rpush('{held}:first', 'item');
    const popped = (await first)?.slice(1) ?? [];
    expect([...popped, ...(await other.lrange('{held}:first', 0, -1))]).toEqual(['item']);
    expect(await other.llen('{held}:next')).toBe(1);
  });

  it('settles a blocked pipeline that is retried after a drop', async () => {
    const options = { ...settings.options, retryDelayOnFailover: 400 };
    const client = await until(() => connect({ ...settings, options, commandTimeout: 300 }));
    await until(() => client.set('{retried}:warm', 1));
    const replies = client.pipeline().blpop('{retried}', 20).exec();
    await sleep(500);
    await onAll('client', 'kill', 'type', 'normal');
    await (await connect(settings)).rpush('{retried}', 'item');
    expect(await replies).toEqual([[null, ['{retried}', 'item']]]);
  }, 10_000);

  it('keeps subscriptions through drops, and leaves a frozen node', async () => {
    const client = await connect(settings);
    const subscriber = client.duplicate({ commandTimeout: 300 });
    await until(() => subscriber.subscribe('news'));
    const holders = async (servers = cluster.servers) => {
      const lists = await Promise.all(
        servers.map((one) => redisCli(one, 'pubsub', 'channels', 'news')),
      );
      return servers.filter((_, i) => lists[i]);
    };
    for (let drops = 0; drops < 5; drops++) await onAll('client', 'kill', 'type', 'pubsub');
    const frozen = await until(async () => (await holders())[0]);
    frozen.freeze();
    onTestFinished(() => frozen.thaw());
    const others = cluster.servers.filter((one) => one !== frozen);
    subscriber.options.slotsRefreshTimeout = 500;
    const holder = await until(async () => (await holders(others))[0]);
    const heard = once(subscriber, 'message');
    await redisCli(holder, 'publish', 'news', 'hello');
    expect(await heard).toEqual(['news', 'hello']);
  });

  it('leaves nothing behind after many starts and stops', async () => {
    const script = join(import.meta.dirname, 'fixtures/cycles.js');
    const child = runNode([script, JSON.stringify(settings), '15']);
    expect([await child.exit, child.output]).toEqual([0, '[]\n']);
  });

  it('is unhealthy and refuses to clear while a master is down, then recovers', async () => {
    const config = { redis: { default: { ...settings, ...PATIENT } } };
    const injector = createInjector({ modules: [redisModule], config });
    await owned({ stop: () => injector.stop() });
    await injector.start();
    expect(injector.get(Cluster)).toBe(injector.get(Redis));
    const [{ check }] = injector.get(listOf(HealthCheck));
    const cache = await cacheOn(injector.get(Redis));
    await check();

    await cluster.servers[1].kill();
    await expect(check()).rejects.toThrow();
    await expect(check()).rejects.toThrow();
    await expect(cache.clear()).rejects.toMatchObject({ code: 'CACHE_UNAVAILABLE' });
    const values = await Promise.all(keys.map((key) => cache.getOrSet(key, () => key)));
    expect(values).toEqual(keys);

    await cluster.servers[1].restart();
    await until(() => check().then(() => true));
    await cluster.healthy();
    await Promise.all(keys.map((key) => cache.set(key, 1)));
  });

  it('fails commands by the deadline, and closes, with every node frozen', async () => {
    const impatient = { ...settings, commandTimeout: '1s', closeTimeout: 100 };
    const { client, close } = await until(() => openRedis(impatient));
    for (const server of cluster.servers) server.freeze();
    onTestFinished(() => cluster.servers.forEach((server) => server.thaw()));
    await Promise.all(keys.map((key) => failureOf(client.get(key))));
    await failureOf(client.multi().get('a').exec());
    await close();
    await until(() => client.status === 'end');
  });
});
