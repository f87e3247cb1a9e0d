import { parseSettings, silentLogger, TenonError, type OpenOptions } from '@tenon/core/kit';
import type { Cache } from './cache.js';
import { MemorySpace } from './memory-store.js';
import { instanceSettings, type CacheSettings } from './settings.js';
import { StoreCache } from './store-cache.js';
import type { CacheSpace, CacheStore } from './store.js';
import { Tier } from './tier.js';

/** What `openCache` takes beside the settings. */
export interface OpenCacheOptions extends OpenOptions {
  /** Where the entries go; this process's memory by default. */
  store?: CacheStore | undefined;
}

/** A cache that its caller must close. */
export interface OpenCache {
  /** What an app would inject as `Cache`. */
  readonly cache: Cache;
  /** Gives running loads up to `writeTimeout` to finish, then closes. The store stays open. */
  close(): Promise<void>;
}

export function createCache(
  input: CacheSettings,
  options: OpenCacheOptions,
  inTransaction = (): boolean => false,
): OpenCache & { cache: StoreCache } {
  const { name = 'cache', logger = silentLogger, store } = options;
  const settings = parseSettings(instanceSettings, input, name);
  const refuse = (reason: string): never => {
    throw new TenonError('INVALID_SETTINGS', `${name}.${reason}`);
  };
  if (!store && settings.store !== 'memory')
    refuse(`store is "${settings.store}", so openCache needs that store in its options.`);
  if (!store) settings.maxEntrySize = Math.min(settings.maxEntrySize, settings.memory.maxSize);

  const space: CacheSpace =
    store?.open(settings.prefix ?? name, logger) ?? new MemorySpace(settings.memory);
  const tier = settings.tier.enabled && store ? new Tier(space, settings) : undefined;
  if (tier && !space.watch) refuse('tier needs a store that reports changes, such as Redis.');
  const cache = new StoreCache(tier ?? space, name, settings, logger, !!store, inTransaction);
  const unwatch = tier && space.watch?.((change) => tier.apply(change));
  return {
    cache,
    async close() {
      await cache.close();
      await unwatch?.();
    },
  };
}

/** Opens a cache with no injector. */
export async function openCache(
  settings: CacheSettings = {},
  options: OpenCacheOptions = {},
): Promise<OpenCache> {
  options.signal?.throwIfAborted();
  return createCache(settings, options);
}
