import { defineModule, key, Lifecycle, Logger, named } from '@tenon/core';
import { addHealthCheck, bindNamed, Command } from '@tenon/core/kit';
import { Database } from './database.js';
import { Databases } from './databases.js';
import { migrateCommand } from './migrations/command.js';
import { Migrator } from './migrations/migrator.js';
import { connect, migratorOf } from './open.js';
import type { PooledDatabase } from './pooled-database.js';
import { settings } from './settings.js';
import { databaseKey, transactional, transactionInterceptor } from './transactional.js';

/** A database that is connected, but may not be migrated yet. */
const Connection = key<PooledDatabase>('DatabaseConnection');

export default defineModule({
  name: 'db',
  settings,
  configure(binder, { settings, mode, root }) {
    for (const [name, instance] of Object.entries(settings)) {
      const options = { name: `db.${name}`, root, mode };
      const database = named(Database, name);
      const connection = named(Connection, name);
      binder
        .bind(connection)
        .toAsyncFactory([Lifecycle, Logger], async (lifecycle, logger) => {
          const db = await connect(instance, { ...options, logger, signal: lifecycle.signal });
          lifecycle.onStop(() => db.close());
          return db;
        })
        .partOf(database);
      if (name === 'default') binder.bind(Migrator).toKey(named(Migrator, name)).partOf(database);
      binder
        .bind(named(Migrator, name))
        .toFactory([connection, Lifecycle, Logger], (db, { signal }, logger) =>
          migratorOf(db, instance, { ...options, logger, signal }),
        )
        .partOf(database);
      bindNamed(binder, Database, name)
        .toAsyncFactory([connection, named(Migrator, name)], async (db, migrator) => {
          await migrator.prepare();
          return db;
        })
        .unowned();
      addHealthCheck(binder, options.name, connection, (db) => db.ping(), { partOf: [database] });
    }
    const names = Object.keys(settings);
    binder.bind(Databases).toFactory(
      names.map((name) => databaseKey(name)),
      (...all) => new Databases(all.map((db, i) => [names[i]!, db])),
    );
    binder.intercept(transactional).toValue(transactionInterceptor);
    binder.addTo(Command).toValue(migrateCommand(names));
  },
});
