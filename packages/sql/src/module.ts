import { defineModule, key, Lifecycle, Logger, named, optional } from '@tenon/core';
import { addHealthCheck, bindNamed, Check, Command, offers } from '@tenon/core/kit';
import { Database } from './database.js';
import { Databases } from './databases.js';
import { migrateCommand } from './migrations/command.js';
import { Migrator } from './migrations/migrator.js';
import { connect, migratorOf } from './open.js';
import { DatabasePassword } from './password.js';
import { createPgPool, PgPool } from './pg-pool/pg-pool.js';
import { openReserve } from './pg-pool/reserve.js';
import type { PooledDatabase } from './pooled-database.js';
import { settings } from './settings.js';
import { databaseCheck, typesCommand } from './tooling/entries.js';
import { databaseKey, transactional, transactionInterceptor } from './transactional.js';
import { engineOf } from './url/engines.js';

/** A database that is connected, but may not be migrated yet. */
const Connection = key<PooledDatabase>('DatabaseConnection');

/** Binds a `Database`, a `Migrator` and a health check for each `db.<name>` in the config. */
export default defineModule({
  name: 'db',
  settings,
  configure(binder, { settings, mode, root }) {
    for (const [name, instance] of Object.entries(settings)) {
      const options = { name: `db.${name}`, root, mode };
      const database = named(Database, name);
      const connection = named(Connection, name);
      const ownPassword = optional(named(DatabasePassword, name));
      const plainPassword = name === 'default' ? optional(DatabasePassword) : ownPassword;
      binder
        .bind(connection)
        .toAsyncFactory(
          [Lifecycle, Logger, ownPassword, plainPassword],
          async (lifecycle, logger, own, plain) => {
            const password = own ?? plain ?? instance.password;
            const db = await connect(
              { ...instance, password },
              { ...options, logger, signal: lifecycle.signal },
            );
            lifecycle.onStop(() => db.close());
            return db;
          },
        )
        .partOf(database);
      if (name === 'default') binder.bind(Migrator).toKey(named(Migrator, name)).partOf(database);
      binder
        .bind(named(Migrator, name))
        .toFactory([connection, Lifecycle, Logger], (db, { signal }, logger) =>
          migratorOf(db, instance, { ...options, logger, signal }, settings),
        )
        .partOf(database);
      bindNamed(binder, Database, name)
        .toAsyncFactory([connection, named(Migrator, name)], async (db, migrator) => {
          await migrator.prepare();
          return db;
        })
        .unowned();
      if (engineOf(instance.url)!.pg) {
        if (name === 'default') binder.bind(PgPool).toKey(named(PgPool, name)).partOf(database);
        binder
          .bind(named(PgPool, name))
          .toAsyncFactory([connection, database], (db, _migrated) => createPgPool(db))
          .partOf(database);
        const migrates = instance.migrations.auto ?? mode !== 'prod';
        binder
          .bind(named(offers.postgres, options.name))
          .toFactory([database, named(PgPool, name), connection], (db, pool, opened) => ({
            db,
            pool,
            migrates,
            openReserve: () => openReserve(opened, pool),
          }))
          .partOf(database);
      }
      binder.addTo(offers.transactions).toKey(database).partOf(database);
      addHealthCheck(binder, options.name, connection, (db) => db.ping(), { partOf: [database] });
    }
    const names = Object.keys(settings);
    binder.bind(Databases).toFactory(
      names.map((name) => databaseKey(name)),
      (...all) => new Databases(all.map((db, i) => [names[i]!, db])),
    );
    binder.intercept(transactional).toValue(transactionInterceptor);
    binder.addTo(Command).toValue(migrateCommand(names));
    binder.addTo(Command).toValue(typesCommand(settings, root));
    binder.addTo(Check).toValue(databaseCheck(settings, root));
  },
});
