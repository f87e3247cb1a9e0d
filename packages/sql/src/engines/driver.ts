import type { Dialect, RunResult } from '../database.js';

/** All that differs between engines. Pooling, deadlines and transactions are written once, above. */
export interface Driver {
  readonly dialect: Dialect;
  /** It runs in this process, on one connection, and cannot be interrupted. */
  readonly embedded: boolean;
  /** The file that other processes may have open too. */
  readonly file?: string | undefined;
  /** Text that no error may show. */
  readonly secrets?: readonly string[];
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
  /** Runs a query as plain pg would, and gives pg's result. */
  plain?(query: PlainQuery): Promise<unknown>;
  /** Gives the server a timeout for later statements. Gives no promise if it has that one. */
  limit?(ms: number, afresh?: boolean): Promise<void> | undefined;
  /** Called before the driver's object is handed out, and when it is back. */
  expose?(exposed: boolean): void;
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
