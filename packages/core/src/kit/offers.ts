import { key, type Token } from '../keys.js';

const known = new Map<string, Token<unknown>>();

/** The one key of this name in the process, as `Symbol.for` gives a symbol. See `offers` first. */
export function sharedKey<T>(name: string): Token<T> {
  if (!known.has(name)) known.set(name, key(name));
  return known.get(name) as Token<T>;
}

/** A pool or a client of `pg`. */
interface Queryable {
  /** Runs one statement. */
  query(text: string, values?: unknown[]): Promise<{ rows: Record<string, unknown>[] }>;
}

/** One attempt at a job that another module has defined. */
interface JobRun<T> {
  /** Aborted at the job's timeout, and when a stop can wait no longer. */
  readonly signal: AbortSignal;
  /** 1 for the first. */
  readonly attempt: number;
  /** The most attempts, as it was when the job was stored. An early `@tenon/jobs` does not tell. */
  readonly attempts?: number | undefined;
  /** Set if its processes have died too often, so that it must give up its work. */
  readonly deaths?: Error | undefined;
  /** Replaces the data that later attempts get. */
  save(data: T): Promise<void>;
}

/** What a package may count on in another, which it does not import. */
export interface Offers {
  /** A collection, with one entry for each database. */
  transactions: {
    readonly inTransaction: boolean;
    /** Throws if the caller has outlived its transaction. */
    afterCommit(fn: () => unknown): void;
  };
  /** Named by its config path, such as `db.default`. Only PostgreSQL and PGlite have it. */
  postgres: {
    readonly db: Offers['transactions'] & {
      listen(
        channel: string,
        handler: (payload: string) => void,
        options: { onResume(): void },
      ): Promise<() => Promise<void>>;
    };
    readonly pool: Queryable & { connect(): Promise<Queryable & { release(): void }> };
    /** `migrations.auto` is on. */
    readonly migrates: boolean;
    /** For statements that must not wait behind a full pool. An early `@tenon/sql` has none. */
    openReserve?(): Queryable & { close(): Promise<void> };
  };
  /** An ioredis client, named by its config path. */
  redis: {
    readonly options: { readonly keyPrefix?: string | undefined };
    duplicate(options: object): Offers['redis'];
    on(event: 'error', listener: () => void): unknown;
    disconnect(): void;
  };
  /** Named by its config path. */
  jobQueue: {
    /** Has the queue run a kind of job, and returns the function that adds one. */
    adopt<T>(
      name: string,
      options: object,
      run: (data: T, context: JobRun<T>) => Promise<void>,
    ): (data: T) => Promise<unknown>;
  };
  /** An app starts it before all else, and holds it open until all else has stopped. */
  telemetry: {
    /** Puts its own close off until the result is called. */
    hold(): () => Promise<void>;
  };
}

/** The key of each offer. Both sides use it, so the compiler holds them to one type. */
export const offers: { readonly [N in keyof Offers]: Token<Offers[N]> } = {
  // Released modules ask `sharedKey` for these names.
  transactions: sharedKey('Transactions'),
  postgres: sharedKey('PostgreSQL database'),
  redis: sharedKey('Redis client'),
  jobQueue: sharedKey('Job queue'),
  telemetry: sharedKey('Telemetry SDK'),
};
