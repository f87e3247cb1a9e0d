import { CacheStore } from '@tenon/cache';
import { defineModule, Lifecycle, Logger, named } from '@tenon/core';
import { addHealthCheck, bindNamed, Check, offers, pemCheck } from '@tenon/core/kit';
import { Cluster, Redis } from 'ioredis';
import { redisStore } from './cache/store.js';
import { openRedis } from './connect.js';
import { checkHealth } from './masters.js';
import { settings } from './settings.js';

/** Binds a client, a cache store and a health check for each instance under `redis`. */
export default defineModule({
  name: 'redis',
  settings,
  configure(binder, { settings, root }) {
    for (const [name, instance] of Object.entries(settings)) {
      const path = `redis.${name}`;
      const client = named(Redis, name);
      bindNamed(binder, Redis, name).toAsyncFactory(
        [Lifecycle, Logger],
        async ({ signal, onStop }, logger) => {
          const connection = await openRedis(instance, { name: path, logger, root, signal });
          onStop(connection.close);
          return connection.client;
        },
      );
      if (instance.cluster) {
        bindNamed(binder, Cluster, name)
          .toFactory([client], (cluster) => cluster as unknown as Cluster)
          .unowned();
      }
      binder.bind(named(CacheStore, path)).toFactory([client], redisStore).partOf(client);
      if (instance.tls)
        binder
          .addTo(Check)
          .toValue(pemCheck(instance.tls, path, root))
          .partOf(client);
      binder.bind(named(offers.redis, path)).toKey(client).partOf(client);
      addHealthCheck(binder, path, client, checkHealth, { required: instance.required });
    }
  },
});
