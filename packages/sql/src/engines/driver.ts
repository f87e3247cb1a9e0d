import type { Dialect, RunResult, TransactionOptions } from '../database.js';

/** What opening a driver takes beside the settings. */
export interface Opening {
  readonly name: string;
  readonly root: string;
  readonly inTest?: boolean;
  /** Where an embedded database is, unless it is in memory. */
  readonly path?: string | undefined;
}

/** The statements that control transactions, where they differ. */
export interface TransactionSql {
  begin(options: TransactionOptions): string[];
  readonly commit: readonly string[];
  /** Refuses writes for the rest of a savepoint, if the engine can. */
  readonly readOnly?: string;
  /** Allows them again, where the end of a transaction does not. */
  readonly writable?: string;
  /** What makes one statement inside a transaction behave as if it were outside any. */
  readonly autocommit?: Record<'begin' | 'commit' | 'rollback', string>;
}

/** All that differs between engines. Pooling, deadlines and transactions are written once, above. */
export interface Driver {
  readonly dialect: Dialect;
  /** Its `db.system.name` in traces. */
  readonly system: string;
  readonly transactions: TransactionSql;
  /** It has arrays of its own. The others take one as JSON. */
  readonly arrays?: boolean;
  /** It streams through cursors. A server that has none has `Link.feed`. */
  readonly cursors?: boolean;
  /** It runs in this process, on one connection, and cannot be interrupted. */
  readonly embedded: boolean;
  /** The file that other processes may have open too. */
  readonly file?: string | undefined;
  /** Text that no error may show. */
  readonly secrets?: readonly string[];
  /** What a value is, if it is one that only this engine cannot store. */
  cannotStore?(value: unknown): string | undefined;
  /** The password for one new connection. */
  password?(): Promise<string | undefined>;
  connect(onLost: (cause: Error) => void, password: string | undefined): Link;
  /** Whether a connection was refused because the server has all that it allows. */
  isFull?(error: unknown): boolean;
  /** Why a connection failed, where the driver's own words would not name Tenon's settings. */
  explain?(error: unknown): string | undefined;
  /** The portable code of one of the driver's errors, if it has one. */
  codeOf(error: unknown): string | undefined;
  /** Why an embedded engine has stopped for good, if it has. */
  crash?(): Error | undefined;
  close?(): Promise<void>;
}

/** What a server does in the background, and an embedded engine needs done between loans. */
export interface Maintenance {
  readonly due: boolean;
  /** Does one short part of the work. */
  step(): Promise<void>;
}

export type Notify = (channel: string, payload: string) => void;

/** A query as plain pg takes one. */
export interface PlainQuery {
  readonly text: string;
  readonly values?: readonly unknown[] | undefined;
  readonly name?: string | undefined;
  readonly rowMode?: 'array' | undefined;
  readonly rows?: number | undefined;
  readonly queryMode?: string | undefined;
  readonly types: { getTypeParser(oid: number, format: 'text'): (text: string) => unknown };
}

/** One physical connection. Its state is what the engine or the driver says, whoever has used it. */
export interface Link {
  /** The driver's own object. */
  readonly native: unknown;
  /** As of the latest answer from the engine. */
  readonly inTransaction: boolean;
  /** Changes when a transaction ends and another takes its place. */
  readonly endings: number;
  /** Answers may be on their way, so the two above are not known until `settle`. */
  readonly unsettled: boolean;
  /** The driver is waiting for the server right now. */
  readonly answering?: boolean;
  /** A setting that Tenon keeps may have been changed. */
  readonly tampered: boolean;
  /** A pooler is in the way, so the server's connection may change between transactions. */
  readonly pooled?: boolean;
  readonly maintenance?: Maintenance;
  open(): Promise<void>;
  run(
    text: string,
    values: readonly unknown[],
    arrays?: boolean,
    hints?: readonly number[],
  ): Promise<RunResult<unknown>>;
  /** Runs text that has no values, and whose rows nobody wants. */
  script(text: string): Promise<RunResult<unknown>>;
  /** Prepares a statement without running it. `types` are PostgreSQL's OIDs, or 0. */
  describe(text: string, types: readonly number[]): Promise<Description>;
  /** Call as a savepoint begins. The result does what a commit would, short of committing. */
  imitateTransaction?(): Promise<() => Promise<unknown>>;
  /** Runs a query as plain pg would, and gives pg's result. */
  plain?(query: PlainQuery): Promise<unknown>;
  /** Gives the server a timeout for later statements. Gives no promise if it has that one. */
  limit?(ms: number, afresh?: boolean): Promise<void> | undefined;
  /** Called before the driver's object is handed out. */
  expose?(): void;
  /** Ends any reading that was begun on the driver's object and not finished. */
  abandon?(): void;
  /** Waits until the engine has answered all that it was sent. */
  settle(): Promise<void>;
  /** Puts Tenon's settings back. False if that is not enough, and the connection must go. */
  restore(): Promise<boolean>;
  /** Takes the settings as they now are for the ones to put back. */
  keep?(): void;
  /** Asks whether the server refuses all writes. */
  readOnly?(): Promise<boolean>;
  onNotification?(notify: Notify): void;
  /** Starts a query whose rows the server pushes, on an engine that has no cursors. */
  feed?(text: string, values: readonly unknown[]): Feed;
  close(): Promise<void>;
  destroy(): void;
}

export interface Description {
  readonly columns: string[];
  /** The OID of each, on PostgreSQL. */
  readonly parameters?: number[];
}

export interface Feed {
  /** The server has sent all that it will. */
  readonly done: boolean;
  /** The next rows, and none at the end. */
  next(): Promise<unknown[]>;
  /** Takes the remaining rows into memory, which frees the connection. */
  drain(): Promise<void>;
  /** Drops the remaining rows as they arrive. */
  discard(): void;
}

export const noRows = (): RunResult<unknown> => ({
  rows: [],
  columns: [],
  affected: 0,
  insertId: undefined,
});

/** For the start's check of what an internals.ts counts on. `found` has a truth for each name. */
export function assertInternals(library: string, found: Record<string, unknown>): void {
  const missing = Object.keys(found).filter((name) => !found[name]);
  if (!missing.length) return;
  throw new Error(
    `this version of ${library} lacks ${missing.join(', ')}. Install one that @tenon/sql lists as its peer.`,
  );
}
