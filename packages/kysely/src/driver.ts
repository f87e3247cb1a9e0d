import { sql, type Database, type Isolation, type Sql, type Transaction } from '@tenon/sql';
import type {
  CompiledQuery,
  DatabaseConnection,
  Driver,
  QueryResult,
  TransactionSettings,
} from 'kysely';

/** Holds no real connection. The database picks one for each statement, as it does for any. */
export class Connection implements DatabaseConnection {
  /** Set once Kysely starts a transaction on it, and kept so that late work fails. */
  transaction: Transaction | undefined;

  constructor(private readonly db: Database) {}

  join<T>(work: () => T): T {
    return this.transaction ? this.transaction.run(work) : work();
  }

  async executeQuery<R>(query: CompiledQuery): Promise<QueryResult<R>> {
    const statement = sql.native(query.sql, query.parameters);
    const { rows, affected, insertId } = await this.join(() => this.db.run<R>(statement));
    return {
      rows,
      numAffectedRows: BigInt(affected),
      ...(insertId !== undefined && { insertId: BigInt(insertId) }),
    };
  }

  async *streamQuery<R>(query: CompiledQuery): AsyncIterableIterator<QueryResult<R>> {
    const statement = sql.native(query.sql, query.parameters);
    for await (const row of this.join(() => this.db.stream<R>(statement))) yield { rows: [row] };
  }
}

export class DatabaseDriver implements Driver {
  constructor(private readonly db: Database) {}

  async acquireConnection(): Promise<Connection> {
    return new Connection(this.db);
  }

  async beginTransaction(connection: Connection, settings: TransactionSettings): Promise<void> {
    connection.transaction = await this.db.begin({
      isolation: settings.isolationLevel as Isolation | undefined,
      readOnly: settings.accessMode === 'read only',
    });
  }

  commitTransaction(connection: Connection): Promise<void> {
    return connection.transaction!.commit();
  }

  rollbackTransaction(connection: Connection): Promise<void> {
    return connection.transaction!.rollback();
  }

  savepoint(connection: Connection, name: string): Promise<void> {
    return this.#execute(connection, sql`savepoint ${sql.id(name)}`);
  }

  rollbackToSavepoint(connection: Connection, name: string): Promise<void> {
    return this.#execute(connection, sql`rollback to savepoint ${sql.id(name)}`);
  }

  releaseSavepoint(connection: Connection, name: string): Promise<void> {
    return this.#execute(connection, sql`release savepoint ${sql.id(name)}`);
  }

  // The pool belongs to the database, which opens and closes it.
  async init(): Promise<void> {}
  async releaseConnection(): Promise<void> {}
  async destroy(): Promise<void> {}

  async #execute(connection: Connection, statement: Sql): Promise<void> {
    await connection.join(() => this.db.execute(statement));
  }
}
