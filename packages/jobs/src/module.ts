import { defineModule, Injector, key, Lifecycle, listOf, Logger, mapOf, named } from '@tenon/core';
import { addHealthCheck, Command, offers, type Offers } from '@tenon/core/kit';
import { jobsCommand } from './command.js';
import { AnyQueue, kindsOf, queueOf, runnerOf } from './keys.js';
import { Queue } from './queue.js';
import { Runner } from './runner.js';
import { settings } from './settings.js';
import { postgresStore } from './stores/postgres.js';
import { redisStore } from './stores/redis.js';
import type { Store } from './stores/store.js';
import { work } from './work.js';

/** Binds a queue, its worker and a health check for each name under `jobs`. */
export default defineModule({
  name: 'jobs',
  settings,
  configure(binder, { settings, mode }) {
    for (const [name, instance] of Object.entries(settings)) {
      const [path, queue, runner] = [`jobs.${name}`, queueOf(name), runnerOf(name)];
      const store = key<Store>(`The store of ${path}`);
      if (instance.store.startsWith('redis.')) {
        const client = named(offers.redis, instance.store);
        binder.bind(store).toFactory([client], (redis) => redisStore(redis, name));
      } else {
        // The wiring report shows this name when the store is missing, or of another engine.
        const database = key<Offers['postgres']>(
          `${path}.store, which must be on PostgreSQL, PGlite or Redis`,
        );
        binder.bind(database).toKey(named(offers.postgres, instance.store));
        binder
          .bind(store)
          .toAsyncFactory([database, Logger], (postgres, logger) =>
            postgresStore(postgres, instance.store, name, logger),
          );
      }
      binder
        .bind(queue)
        .toAsyncFactory(
          [store, listOf(offers.transactions), Logger, Lifecycle],
          async (store, databases, logger, { onStop }) => {
            const opened = await Queue.open({ name, settings: instance, store, databases, logger });
            onStop(() => opened.close());
            return opened;
          },
        );
      binder.addTo(AnyQueue).toKey(queue);
      binder.bind(runner).toClass(Runner, [queue, mapOf(kindsOf(name)), Injector]);
      if (instance.work ?? mode !== 'test')
        binder.bind(key(`The worker of ${path}`)).toFactory([runner, Lifecycle], work);
      addHealthCheck(binder, path, queue, async ({ bull }) => void (await bull.isPaused()));
    }
    binder.addTo(Command).toValue(jobsCommand(settings));
  },
});
