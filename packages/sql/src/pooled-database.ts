import { Ambient, inSpan, parseDuration, TenonError } from '@tenon/core/kit';
import { bind } from './bind.js';
import {
  Database,
  type Dialect,
  type ExecuteResult,
  type ListenOptions,
  type QueryOptions,
  type Row,
  type RunResult,
  type Transaction,
  type TransactionOptions,
} from './database.js';
import { Notifications } from './listen/notifications.js';
import { statementSpan, transactionSpan } from './spans.js';
import type { Pool } from './pool/pool.js';
import type { Request, Session } from './pool/session.js';
import type { Source } from './pool/source.js';
import { excerpt, invalid, type Sql } from './statement.js';
import { streamRows } from './stream.js';
import { runCallbacks } from './transactions/callbacks.js';
import { begin } from './transactions/begin.js';
import { HeldConnection, InnerConnection } from './transactions/connection.js';
import type { Hold } from './transactions/hold.js';
import type { Sandbox } from './transactions/sandbox.js';

type RunOptions = QueryOptions & { arrays?: boolean };

/** Sends each statement to the caller's transaction or connection, or else to the pool. */
export class PooledDatabase extends Database {
  readonly name: string;
  readonly dialect: Dialect;
  readonly #pool: Pool;
  readonly #notifications: Notifications;
  readonly #ambient = new Ambient<Hold>();
  /** In test mode, the open `rollback` transactions. */
  readonly #sandboxes: Set<Hold> | undefined;

  constructor(pool: Pool, testing: boolean, listening: Source) {
    super();
    this.#notifications = new Notifications(pool, listening, () => this.#current());
    this.#pool = pool;
    this.#sandboxes = testing ? new Set() : undefined;
    this.name = pool.source.name;
    this.dialect = pool.source.driver.dialect;
  }

  get inTransaction(): boolean {
    const hold = this.#current();
    return !!hold?.transactional && !hold.ended;
  }

  async query<R = Row>(statement: Sql, options?: QueryOptions): Promise<R[]> {
    return (await this.#send(this.#request(statement, options))).rows as R[];
  }

  async queryOne<R = Row>(statement: Sql, options?: QueryOptions): Promise<R | undefined> {
    const request = this.#request(statement, options);
    const { rows } = await this.#send(request);
    if (rows.length < 2) return rows[0] as R | undefined;
    throw new TenonError(
      'SQL_TOO_MANY_ROWS',
      `${this.name}: queryOne got ${rows.length} rows from: ${excerpt(request.text)}`,
    );
  }

  async execute(statement: Sql, options?: QueryOptions): Promise<ExecuteResult> {
    const { affected, insertId } = await this.#send(this.#request(statement, options));
    return { affected, insertId };
  }

  async run<R>(statement: Sql, options?: RunOptions): Promise<RunResult<R>> {
    return (await this.#send(this.#request(statement, options))) as RunResult<R>;
  }

  stream<R = Row>(statement: Sql, options?: QueryOptions): AsyncIterableIterator<R> {
    const hold = this.#current();
    const request = (): Request => this.#request(statement, options);
    const current = (): Hold | undefined => this.#current();
    return streamRows(this.#pool, request, hold, current) as AsyncIterableIterator<R>;
  }

  transaction<T>(fn: () => T | PromiseLike<T>, options: TransactionOptions = {}): Promise<T> {
    if (typeof fn !== 'function') {
      const message = 'transaction takes a function, then options.';
      return Promise.reject(new TenonError('SQL_INVALID_OPTIONS', message));
    }
    return inSpan(transactionSpan(this.#pool.source), () => this.#within(this.#begin(options), fn));
  }

  async begin(options: TransactionOptions = {}): Promise<Transaction> {
    const span = transactionSpan(this.#pool.source);
    const hold = await this.#begin(options).catch((error: unknown) => {
      span?.end(error);
      throw error;
    });
    return {
      run: (fn) => this.#ambient.run(hold.orInner(this.#current()), span ? () => span.run(fn) : fn),
      commit: () => inSpan(span, () => hold.commit()),
      rollback: () => inSpan(span, () => hold.rollback()),
    };
  }

  afterCommit(fn: () => unknown): void {
    const hold = this.#current();
    if (hold) hold.afterCommit(fn);
    else void runCallbacks([fn], this.#pool.source);
  }

  withConnection<T, C>(
    fn: (connection: C) => T | PromiseLike<T>,
    options?: { pin?: boolean },
  ): Promise<T> {
    return this.withSession(async (session) => {
      try {
        const native = (await session.expose()) as C;
        const loose = options?.pin && session.link.pooled && !session.inTransaction;
        return await (loose ? this.transaction(() => fn(native)) : fn(native));
      } catch (error) {
        session.noteFailure(error);
        throw error;
      }
    });
  }

  async withSession<T>(fn: (session: Session) => T | PromiseLike<T>): Promise<T> {
    const current = this.#current();
    if (current) {
      return InnerConnection.run(current, (hold) =>
        this.#ambient.run(hold, async () => await fn(hold.session)),
      );
    }
    const held = await HeldConnection.acquire(this.#pool, 'withConnection');
    return this.#within(held, () => fn(held.session));
  }

  override listen(
    channel: string,
    handler: (payload: string) => unknown,
    options?: ListenOptions,
  ): Promise<() => Promise<void>> {
    return this.#notifications.listen(channel, { ...options, handler });
  }

  /** What `PgPool` is built on. */
  get parts(): { pool: Pool; current(): Hold | undefined } {
    return { pool: this.#pool, current: () => this.#current() };
  }

  /** Runs a migration's SQL, which has no values and may hold several statements. It has no span, as it may hold a password. */
  async script(text: string, timeout: number): Promise<void> {
    await (this.#current() ?? this.#pool).run({ text, values: [], timeout, script: true });
  }

  ping(): Promise<void> {
    return this.#pool.ping();
  }

  async close(): Promise<void> {
    await Promise.all([this.#pool.close(), this.#notifications.close()]);
  }

  #current(): Hold | undefined {
    const hold = this.#ambient.get()?.live;
    // A test's detached work, and its calls over a real port, have no context to find it by.
    return hold ?? (this.#sandboxes?.size === 1 ? [...this.#sandboxes][0] : undefined);
  }

  #request(statement: Sql, options: RunOptions | undefined): Request {
    const { driver, settings } = this.#pool.source;
    if (Array.isArray(options)) throw invalid('Values go inside the sql tag, as ${value}.');
    const { text, values, hints } = bind(statement, driver);
    const timeout =
      options?.timeout === undefined
        ? settings.statementTimeout
        : parseDuration(options.timeout, 'timeout');
    return { text, values, hints, timeout, arrays: options?.arrays };
  }

  #send(request: Request): Promise<RunResult<unknown>> {
    const runner = this.#current() ?? this.#pool;
    const span = statementSpan(this.#pool.source, request.text);
    return span ? span.around(() => runner.run(request)) : runner.run(request);
  }

  #begin(options: TransactionOptions): Promise<Hold> {
    return options?.rollback ? this.#sandbox(options) : begin(this.#pool, this.#current(), options);
  }

  async #sandbox(options: TransactionOptions): Promise<Hold> {
    // Tests that run side by side each get a sandbox of their own.
    const outer = this.#ambient.get()?.live;
    const sandbox = (await begin(this.#pool, outer, options)) as Sandbox;
    sandbox.enter = (work) => this.#ambient.run(sandbox, work);
    sandbox.onEnd = () => this.#sandboxes?.delete(sandbox);
    if (!outer) this.#sandboxes?.add(sandbox);
    return sandbox;
  }

  async #within<T>(opening: Hold | Promise<Hold>, fn: () => T | PromiseLike<T>): Promise<T> {
    const hold = await opening;
    let result: T;
    try {
      // The await is inside, since a lazy thenable does its work only when it is awaited.
      result = await this.#ambient.run(hold, async () => await fn());
    } catch (error) {
      await hold.rollback();
      throw error;
    }
    await hold.commit();
    return result;
  }
}
