import { defineModule, Lifecycle, Logger, named } from '@tenon/core';
import { addHealthCheck, bindNamed, offers } from '@tenon/core/kit';
import { StorageDriver } from '@tenon/storage';
import { Db, MongoClient } from 'mongodb';
import { connect } from './connect.js';
import { gridFsDriver } from './gridfs/driver.js';
import { settings } from './settings.js';
import { ClientTransactions } from './transactions/client-transactions.js';
import { MongoTransactions } from './transactions/contract.js';

/** Binds a `MongoClient`, a `Db` and `MongoTransactions` for each instance under `mongodb`. */
export default defineModule({
  name: 'mongodb',
  settings,
  configure(binder, { settings }) {
    for (const [name, instance] of Object.entries(settings)) {
      const path = `mongodb.${name}`;
      const [own, db] = [named(MongoClient, name), named(Db, name)];
      const transactions = named(MongoTransactions, name);

      bindNamed(binder, MongoClient, name)
        .toAsyncFactory([Lifecycle, Logger], async (lifecycle, logger) => {
          const { client, close } = await connect(instance, {
            name: path,
            logger,
            signal: lifecycle.signal,
          });
          lifecycle.onStop(close);
          return client;
        })
        .partOf(db);
      // A fake client need not have a `db` method, unless something asks for the `Db`.
      binder
        .bind(db)
        .toFactory([own], (client) => client.db(instance.database))
        .partOf(own);
      if (name === 'default') binder.bind(Db).toKey(db).partOf(own);
      bindNamed(binder, MongoTransactions, name)
        .toFactory([own, Lifecycle, Logger], (client, lifecycle, logger) => {
          const opened = new ClientTransactions(client, path, instance, logger);
          lifecycle.onStop(() => opened.drain());
          return opened;
        })
        .partOf(db);
      binder.addTo(offers.transactions).toKey(transactions).partOf(own, db, transactions);
      binder
        .bind(named(StorageDriver, path))
        .toFactory([db], (database) => gridFsDriver(database, instance.bucket))
        .partOf(own, db);
      addHealthCheck(
        binder,
        path,
        own,
        (client, signal) => client.db('admin').command({ ping: 1 }, { signal }),
        { partOf: [own, db] },
      );
    }
  },
});
