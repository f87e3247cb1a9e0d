import {
  firstConnection,
  messageOf,
  parseSettings,
  redactUrl,
  scrub,
  silentLogger,
  TenonError,
  type OpenOptions,
} from '@tenon/core/kit';
import type { StorageDriver } from '@tenon/storage';
import type { Db, MongoClient } from 'mongodb';
import { createClient, secretsOf } from './client.js';
import type { CollectionKey } from './collections/define.js';
import { openCollection } from './collections/open.js';
import { closerOf } from './drain.js';
import { isDenial } from './errors.js';
import { gridFsDriver } from './gridfs/driver.js';
import { observeClient } from './observe.js';
import { instanceSettings, type MongoSettings, type Settings } from './settings.js';
import { Sockets } from './internals.js';
import { ClientTransactions } from './transactions/client-transactions.js';
import type { MongoTransactions } from './transactions/contract.js';

/** What `openMongo` gives: all that the module binds for one instance. */
export interface MongoConnection {
  /** The driver's own client, connected. */
  readonly client: MongoClient;
  /** The database that the settings or the URL name. */
  readonly db: Db;
  /** Runs transactions, which this connection's typed collections join. */
  readonly transactions: MongoTransactions;
  /** For `openStorage({ store: storageDriver })`. */
  readonly storageDriver: StorageDriver;
  /** Ensures a collection's indexes, and gives what its key would inject. */
  collection<C>(key: CollectionKey<C>): Promise<C>;
  /** Lets running commands finish, then closes. It works in any connection state. */
  close(): Promise<void>;
}

/** The client alone, connected and proven. */
export async function connect(
  settings: Settings,
  { name = 'mongodb', logger = silentLogger, signal }: OpenOptions,
): Promise<Pick<MongoConnection, 'client' | 'close'>> {
  const { url, connectTimeout, closeTimeout } = settings;
  signal?.throwIfAborted();
  const sockets = new Sockets();
  const client = createClient(settings, name, sockets);
  const [drain, unobserve] = [closerOf(client, sockets), observeClient(client, name)];
  const close = (timeoutMs: number): Promise<void> => drain(timeoutMs).finally(unobserve);

  // A refused socket shows only on this event, until the driver tires of choosing a server.
  let reason: Error | undefined;
  const remember = ({ failure }: { failure: Error }): void => void (reason = failure);
  client.on('serverHeartbeatFailed', remember);
  const connecting = client.connect();
  await firstConnection({
    timeout: connectTimeout,
    signal,
    late: () => reason ?? new Error(`no answer within ${connectTimeout} ms`),
    async connect() {
      await connecting;
      await client.db('admin').command({ ping: 1 });
      if (sockets.check(client, name)) return;
      const message = 'A large write to a silent server has no limit. Keep mongodb out of bundles.';
      logger.warn({ name }, message);
    },
    async close() {
      await close(0);
      // A close does not stop a connect that is still looking up a name, or reading a key file.
      connecting.then(() => client.close()).catch(() => {});
    },
    explain(cause) {
      if (cause instanceof TenonError) return cause;
      const code = isDenial(cause) ? 'MONGODB_AUTH' : 'MONGODB_CONNECTION';
      const why = scrub(messageOf(cause), secretsOf(url));
      return new TenonError(code, `${name} cannot connect to ${redactUrl(url)}: ${why}`, { cause });
    },
  });
  client.off('serverHeartbeatFailed', remember);
  return { client, close: () => close(closeTimeout) };
}

/** Connects, and proves the connection within `connectTimeout`. */
export async function openMongo(
  input: MongoSettings,
  options: OpenOptions = {},
): Promise<MongoConnection> {
  const { name = 'mongodb', logger = silentLogger, signal } = options;
  const settings = parseSettings(instanceSettings, input, name);
  const { client, close } = await connect(settings, { name, logger, signal });
  const db = client.db(settings.database);
  const transactions = new ClientTransactions(client, name, settings, logger);
  return {
    client,
    db,
    transactions,
    storageDriver: gridFsDriver(db, settings.bucket),
    collection: (key) => openCollection(key, db, transactions, logger),
    close: () => transactions.drain().then(close),
  };
}
