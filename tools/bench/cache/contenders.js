// Each contender serializes its values, so that a caller gets a copy, and gives them a TTL.
import KeyvRedis from '@keyv/redis';
import { openCache } from '@tenon/cache';
import { openRedis, Redis, redisStore } from '@tenon/redis';
import { BentoCache, bentostore } from 'bentocache';
import { memoryDriver } from 'bentocache/drivers/memory';
import { redisDriver } from 'bentocache/drivers/redis';
import { createCache } from 'cache-manager';
import Keyv from 'keyv';

const ttl = 3_600_000;

async function tenon(url, tags) {
  const connection = url && (await openRedis({ url }));
  const store = connection && redisStore(connection.client);
  // With no fallback, a slow moment fails the run rather than count a load as a hit.
  const settings = { prefix: `tenon-${tags}`, fallback: false, readTimeout: '10s' };
  const { cache, close } = await openCache(settings, { store });
  const options = { ttl, tags };
  return {
    hit: (key, load) => cache.getOrSet(key, load, options),
    close: () => close().then(connection?.close),
  };
}

function cacheManager(url) {
  // Plain JSON and a plain Map are faster than Keyv's default serializer and any bounded store.
  const store = url ? new KeyvRedis(url) : new Map();
  const keyv = new Keyv({ store, serialize: JSON.stringify, deserialize: JSON.parse });
  const cache = createCache({ stores: [keyv] });
  return { hit: (key, load) => cache.wrap(key, load, ttl), close: () => cache.disconnect() };
}

function bento(url, tags, enableAutoPipelining) {
  const store = url
    ? bentostore().useL2Layer(redisDriver({ connection: new Redis(url, { enableAutoPipelining }) }))
    : bentostore().useL1Layer(memoryDriver({ maxItems: 10_000 }));
  const all = new BentoCache({ default: 'main', prefix: `bento-${tags}`, stores: { main: store } });
  const cache = all.use('main');
  return {
    hit: (key, factory) => cache.getOrSet({ key, factory, ttl, tags }),
    close: () => all.disconnectAll(),
  };
}

function bare(url, enableAutoPipelining) {
  const client = new Redis(url, { enableAutoPipelining });
  return {
    async hit(key, load) {
      const text = await client.get(key);
      if (text !== null) return JSON.parse(text);
      const value = load();
      await client.set(key, JSON.stringify(value), 'PX', ttl);
      return value;
    },
    close: () => client.quit(),
  };
}

/** On Redis if there is a `url`, and otherwise in memory. Pipelining only pays with concurrency. */
export async function contenders(url, concurrent) {
  return {
    Tenon: await tenon(url),
    'cache-manager': cacheManager(url),
    bentocache: bento(url, undefined, concurrent),
    'Tenon, one tag': await tenon(url, ['books']),
    'bentocache, one tag': bento(url, ['books'], concurrent),
    ...(url && { 'bare ioredis': bare(url, false) }),
    ...(concurrent && { 'ioredis, auto-pipelined': bare(url, true) }),
  };
}
