import { defineModule, Lifecycle, listOf, Logger, named, provider } from '@tenon/core';
import { addHealthCheck, bindNamed, offers, type Offers } from '@tenon/core/kit';
import { Cache } from './cache.js';
import { cached, cachedInterceptor } from './cached.js';
import { createCache } from './open.js';
import { settings, type CacheSettings } from './settings.js';
import { CacheStore } from './store.js';

type Database = () => Offers['transactions'];

// Providers, so that a cache neither waits for a database to start nor keeps one from using it.
const NEEDS = [Lifecycle, Logger, listOf(provider(offers.transactions))] as const;

function isInTransaction(database: Database): boolean {
  try {
    return database().inTransaction;
  } catch {
    // It has not started, or has stopped.
    return false;
  }
}

/** Binds a `Cache` and a health check for each instance under `cache`, and serves `cached`. */
export default defineModule({
  name: 'cache',
  settings,
  configure(binder, { settings, mode }) {
    binder.intercept(cached).toFactory([Logger], cachedInterceptor);
    const instances: [string, CacheSettings][] = Object.entries(settings);
    if (!instances.length) instances.push(['default', {}]);

    for (const [name, instance] of instances) {
      const path = `cache.${name}`;
      const { store = 'memory' } = instance;
      const build = (
        lifecycle: Lifecycle,
        logger: Logger,
        databases: readonly Database[],
        store?: CacheStore,
      ): Cache => {
        if (!store && mode === 'prod') {
          const warning = `${path} is in memory, so no other process sees its entries or deletes.`;
          logger.warn({ cache: path }, warning);
        }
        const { cache, close } = createCache(instance, { name: path, logger, store }, () =>
          databases.some(isInTransaction),
        );
        lifecycle.onDrain(() => cache.drain());
        lifecycle.onStop(close);
        return cache;
      };
      const binding = bindNamed(binder, Cache, name);
      if (store === 'memory') binding.toFactory(NEEDS, build);
      else binding.toFactory([...NEEDS, named(CacheStore, store)], build);
      // A cache that falls back to its loaders still serves, so an outage fails only a strict one.
      addHealthCheck(binder, path, named(Cache, name), (cache) => cache.get('tenon:health'));
    }
  },
});
