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
import { Level } from './transactions/hold.js';

type RunOptions = QueryOptions & { arrays?: boolean };

/** Sends each statement to the caller's transaction or connection, or else to the pool. */
export class PooledDatabase extends Database {
  readonly name: string;
  readonly dialect: Dialect;
  readonly #pool: Pool;
  readonly #notifications: Notifications;
  readonly #ambient = new Ambient<Level>();
  /** In test mode, the open `rollback` transactions. */
  readonly #sandboxes: Set<Level> | undefined;

  constructor(pool: Pool, testing: boolean, listening: Source) {
    super();
    this.#notifications = new Notifications(pool, listening, () => this.#current());
    this.#pool = pool;
    this.#sandboxes = testing ? new Set() : undefined;
    this.name = pool.source.name;
    this.dialect = pool.source.driver.dialect;
  }

  get inTransaction(): boolean {
    const level = this.#current();
    return !!level?.transactional && !level.ended;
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
    const level = this.#current();
    const request = (): Request => this.#request(statement, options);
    const current = (): Level | undefined => this.#current();
    return streamRows(this.#pool, request, level, current) as AsyncIterableIterator<R>;
  }

  async transaction<T>(fn: () => T | PromiseLike<T>, options: TransactionOptions = {}): Promise<T> {
    const span = transactionSpan(this.#pool.source);
    return inSpan(span, async () => this.#within(await this.#begin(fn, options), fn));
  }

  async begin(options: TransactionOptions = {}): Promise<Transaction> {
    const span = transactionSpan(this.#pool.source);
    const level = await this.#begin(() => {}, options).catch((error: unknown) => {
      span?.end(error);
      throw error;
    });
    return {
      run: (fn) =>
        this.#ambient.run(level.orInner(this.#current()), span ? () => span.run(fn) : fn),
      commit: () => inSpan(span, () => level.commit()),
      rollback: () => inSpan(span, () => level.rollback()),
    };
  }

  afterCommit(fn: () => unknown): void {
    const level = this.#current();
    if (level) level.afterCommit(fn);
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
      return current.aside((level) =>
        this.#ambient.run(level, async () => await fn(level.session)),
      );
    }
    const level = await Level.pin(this.#pool, 'withConnection');
    return this.#within(level, () => fn(level.session));
  }

  override listen(
    channel: string,
    handler: (payload: string) => unknown,
    options?: ListenOptions,
  ): Promise<() => Promise<void>> {
    return this.#notifications.listen(channel, { ...options, handler });
  }

  /** What `PgPool` is built on. */
  get parts(): { pool: Pool; current(): Level | undefined } {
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

  #current(): Level | undefined {
    const level = this.#ambient.get()?.live;
    // A test's detached work, and its calls over a real port, have no context to find it by.
    return level ?? (this.#sandboxes?.size === 1 ? [...this.#sandboxes][0] : undefined);
  }

  #request(statement: Sql, options: RunOptions | undefined): Request {
    const { driver, settings } = this.#pool.source;
    if (Array.isArray(options)) throw invalid('Values go inside the sql tag, as ${value}.');
    const { text, values, hints } = bind(statement, this.dialect, driver.embedded);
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

  async #begin(fn: unknown, options: TransactionOptions): Promise<Level> {
    if (typeof fn !== 'function') {
      throw new TenonError('SQL_INVALID_OPTIONS', 'transaction takes a function, then options.');
    }
    // Tests that run side by side each get a sandbox of their own.
    const outer = options.rollback ? this.#ambient.get()?.live : this.#current();
    const level = await Level.begin(this.#pool, outer, options);
    if (options.rollback && !outer && this.#sandboxes) {
      this.#sandboxes.add(level);
      level.onEnd = () => this.#sandboxes!.delete(level);
    }
    level.enter = (work) => this.#ambient.run(level, work);
    return level;
  }

  async #within<T>(level: Level, fn: () => T | PromiseLike<T>): Promise<T> {
    let result: T;
    try {
      // The await is inside, since a lazy thenable does its work only when it is awaited.
      result = await this.#ambient.run(level, async () => await fn());
    } catch (error) {
      await level.rollback();
      throw error;
    }
    await level.commit();
    return result;
  }
}
