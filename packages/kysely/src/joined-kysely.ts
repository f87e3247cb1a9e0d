import type { Database } from '@tenon/sql';
import {
  ConnectionBuilder,
  Kysely,
  Transaction,
  TransactionBuilder,
  type AccessMode,
  type IsolationLevel,
  type KyselyPlugin,
  type KyselyProps,
  type TransactionSettings,
} from 'kysely';
import type { Connection } from './driver.js';

/**
 * A driver never sees the callback of `transaction()` or `connection()`. These wrap it, so that
 * `Database` and mappers inside it join too.
 */
export class JoinedKysely<Tables> extends Kysely<Tables> {
  readonly #db: Database;
  readonly #props: KyselyProps;

  constructor(db: Database, props: KyselyProps) {
    super(props);
    this.#db = db;
    this.#props = props;
  }

  override transaction(): TransactionBuilder<Tables> {
    return new JoinedTransactionBuilder(this.#props);
  }

  override connection(): ConnectionBuilder<Tables> {
    const builder = new ConnectionBuilder<Tables>(this.#props);
    builder.execute = (callback) => this.#db.withConnection(() => callback(this));
    return builder;
  }

  override withPlugin(plugin: KyselyPlugin): Kysely<Tables> {
    return this.#joined(super.withPlugin(plugin));
  }

  override withoutPlugins(): Kysely<Tables> {
    return this.#joined(super.withoutPlugins());
  }

  override withSchema(schema: string): Kysely<Tables> {
    return this.#joined(super.withSchema(schema));
  }

  /** It changes only the type. */
  override withTables(): never {
    return this as never;
  }

  #joined(plain: Kysely<Tables>): Kysely<Tables> {
    return new JoinedKysely(this.#db, { ...this.#props, executor: plain.getExecutor() });
  }
}

class JoinedTransactionBuilder<Tables> extends TransactionBuilder<Tables> {
  readonly #props: KyselyProps & TransactionSettings;

  constructor(props: KyselyProps & TransactionSettings) {
    super(props);
    this.#props = props;
  }

  override setAccessMode(accessMode: AccessMode): TransactionBuilder<Tables> {
    return new JoinedTransactionBuilder({ ...this.#props, accessMode });
  }

  override setIsolationLevel(isolationLevel: IsolationLevel): TransactionBuilder<Tables> {
    return new JoinedTransactionBuilder({ ...this.#props, isolationLevel });
  }

  override execute<T>(callback: (trx: Transaction<Tables>) => Promise<T>): Promise<T> {
    return super.execute(async (queued) => {
      const connection = await queued.getExecutor().provideConnection(async (c) => c as Connection);
      // The database queues statements itself. Kysely's queue would hang a query in a stream loop.
      const executor = this.#props.executor.withConnectionProvider({
        provideConnection: (consumer) => consumer(connection),
      });
      return connection.join(() => callback(new Transaction({ ...this.#props, executor })));
    });
  }
}
