import { defineModule, Lifecycle, Logger, named } from '@tenon/core';
import { addHealthCheck, bindNamed } from '@tenon/core/kit';
import { Redis } from 'ioredis';
import { openRedis } from './connect.js';
import { settings } from './settings.js';

export default defineModule({
  name: 'redis',
  settings,
  configure(binder, { settings }) {
    for (const [name, instance] of Object.entries(settings)) {
      const path = `redis.${name}`;
      bindNamed(binder, Redis, name).toAsyncFactory(
        [Lifecycle, Logger],
        async (lifecycle, logger) => {
          const { client, close } = await openRedis(instance, {
            name: path,
            logger,
            signal: lifecycle.signal,
          });
          lifecycle.onStop(close);
          return client;
        },
      );
      addHealthCheck(binder, path, named(Redis, name), (client) => client.ping());
    }
  },
});
