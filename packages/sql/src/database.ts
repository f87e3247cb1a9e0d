import { TenonError, type Duration } from '@tenon/core/kit';
import type { Sql } from './statement.js';
import type { Dialect } from './text/syntax.js';

export type { Dialect };

/** One row, by column name. */
export type Row = Record<string, unknown>;

/** From the weakest to the strongest. */
export const ISOLATIONS = [
  'read uncommitted',
  'read committed',
  'repeatable read',
  'serializable',
] as const;
/** How much a transaction sees of others that run beside it. */
export type Isolation = (typeof ISOLATIONS)[number];

/** What a statement takes after its SQL. */
export interface QueryOptions {
  /** Replaces `statementTimeout` for this statement. 0 means no limit. */
  timeout?: Duration | undefined;
}

/** What a write did. */
export interface ExecuteResult {
  /** The rows inserted, deleted, or matched by an update. */
  affected: number;
  /** The generated key of a single-row insert. PostgreSQL needs `returning id` to give it. */
  insertId: number | bigint | undefined;
}

/** What a statement did, and what it read. */
export interface RunResult<R = Row> extends ExecuteResult {
  /** Empty for a statement that returns none. */
  rows: R[];
  /** The names of the result's columns, in order. */
  columns: string[];
}

/** What `transaction`, `begin` and `transactional` take. */
export interface TransactionOptions {
  /** The server's own level, unless given. A nested transaction cannot raise it. */
  isolation?: Isolation | undefined;
  /** Refuses writes. */
  readOnly?: boolean | undefined;
  /** Runs on another connection, and commits whatever becomes of the enclosing transaction. */
  requiresNew?: boolean | undefined;
  /** Always rolls back, while the code inside behaves as if it had no transaction around it. */
  rollback?: boolean | undefined;
}

/** What `listen` takes after its handler. */
export interface ListenOptions {
  /** Called when it listens again after a lost connection. What was sent meanwhile is missed. */
  onResume?: (() => unknown) | undefined;
}

/** A transaction that is ended by hand. */
export interface Transaction {
  /** Runs `fn` with this as the current transaction. */
  run<T>(fn: () => T): T;
  /** Waits for the work that has joined. If it cannot commit, it rolls back and rejects. */
  commit(): Promise<void>;
  /** Does nothing if the transaction has ended. */
  rollback(): Promise<void>;
}

/** One database: connected, migrated, and aware of the caller's transaction. */
export abstract class Database {
  /** Its path in the config, such as `db.default`. */
  abstract readonly name: string;
  /** Tells code that serves several engines which SQL to write. */
  abstract readonly dialect: Dialect;
  /** Whether the caller is inside a transaction of this database. */
  abstract readonly inTransaction: boolean;

  /**
   * Every row that the statement gives.
   *
   * @example
   * const books = await db.query<Book>(sql`select * from book where year > ${year}`);
   */
  abstract query<R = Row>(statement: Sql, options?: QueryOptions): Promise<R[]>;
  /** The only row, or `undefined`. Several rows are an error. */
  abstract queryOne<R = Row>(statement: Sql, options?: QueryOptions): Promise<R | undefined>;
  /** Runs a write, and gives its count of rows and its generated key. */
  abstract execute(statement: Sql, options?: QueryOptions): Promise<ExecuteResult>;
  /** All that a statement gives. With `arrays`, columns that share a name stay apart. */
  abstract run(
    statement: Sql,
    options: QueryOptions & { arrays: true },
  ): Promise<RunResult<unknown[]>>;
  /** All that a statement gives, with each row as an object. */
  abstract run<R = Row>(statement: Sql, options?: QueryOptions): Promise<RunResult<R>>;
  /** Reads rows a batch at a time. Leaving the loop frees the connection. */
  abstract stream<R = Row>(statement: Sql, options?: QueryOptions): AsyncIterableIterator<R>;

  /** Commits if `fn` resolves, and rolls back if it throws. A nested one uses a savepoint. */
  abstract transaction<T>(fn: () => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>;
  /** Starts a transaction for code that cannot wrap its work in a callback. */
  abstract begin(options?: TransactionOptions): Promise<Transaction>;
  /** Runs `fn` once the current transaction has committed, or now if there is none. */
  abstract afterCommit(fn: () => unknown): void;
  /**
   * Keeps every statement inside `fn` on one connection, and passes it the driver's own object.
   * With `pin`, that holds behind a pooler too, where `fn` then runs in a transaction.
   */
  abstract withConnection<T, C = unknown>(
    fn: (connection: C) => T | PromiseLike<T>,
    options?: { pin?: boolean },
  ): Promise<T>;

  /**
   * Calls `handler` with the payload of each PostgreSQL notification on `channel`. It takes no
   * connection from the pool, and resolves to a function that ends it.
   *
   * @example
   * const end = await db.listen('books', (id) => cache.delete(id));
   */
  listen(
    channel: string,
    handler: (payload: string) => unknown,
    options?: ListenOptions,
  ): Promise<() => Promise<void>>;
  listen(): Promise<() => Promise<void>> {
    return Promise.reject(new TenonError('SQL_UNSUPPORTED', `${this.name} cannot listen.`));
  }
}
