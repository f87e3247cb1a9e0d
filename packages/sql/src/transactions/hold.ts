import { TenonError } from '@tenon/core/kit';
import { ISOLATIONS, type RunResult, type TransactionOptions } from '../database.js';
import { endedEarly, rolledBack } from '../pool/failures.js';
import type { Pool } from '../pool/pool.js';
import type { Request, Session } from '../pool/session.js';
import { invalid } from '../statement.js';
import { runCallbacks, type Callback } from './callbacks.js';
import {
  checkIsolation,
  savepointCommands,
  transactionCommands,
  WRITABLE,
  type Commands,
} from './commands.js';
import { Turns } from './mutex.js';

const PINNED: Commands = { begin: [], commit: [], rollback: ['rollback'] };
const ASIDE: Commands = { begin: [], commit: [], rollback: [] };

/**
 * A hold on a connection: `withConnection`, a transaction, or a savepoint. An inner level keeps
 * its outer level's turn from start to end, so undoing it never undoes another's statements.
 */
export class Level {
  /** No new work may join. */
  ended = false;
  /** Runs a function with this as the current level. */
  enter: ((work: Callback) => unknown) | undefined;
  onEnd: (() => void) | undefined;
  readonly #turns: Turns;
  readonly #depth: number;
  /** Shared by all the levels on a connection. A rollback skips the turns, but queues here. */
  readonly #wire: { last: Promise<unknown> };
  #callbacks: Callback[] = [];
  /** Even work that had joined may no longer run. */
  #over = false;
  /** The link's count of endings when the transaction began. */
  #endings: number;
  /** The level that decides how this one behaves: itself, unless it only keeps a turn. */
  readonly #host: Level;

  private constructor(
    private readonly pool: Pool,
    readonly session: Session,
    private readonly outer: Level | undefined,
    private readonly commands: Commands,
    private readonly options: TransactionOptions,
  ) {
    this.#turns = new Turns(session);
    this.#depth = outer ? outer.#depth + 1 : 0;
    this.#wire = outer ? outer.#wire : { last: Promise.resolve() };
    this.#endings = outer ? outer.#endings : 0;
    this.#host = commands === ASIDE ? outer!.#host : this;
  }

  static async pin(pool: Pool, holder: string): Promise<Level> {
    return new Level(pool, await pool.acquire(holder), undefined, PINNED, {});
  }

  static async begin(
    pool: Pool,
    current: Level | undefined,
    options: TransactionOptions,
    holder = 'a transaction',
  ): Promise<Level> {
    checkIsolation(options);
    const outer = current && current.#hosts(options) ? current : undefined;
    let level: Level;
    if (outer) {
      outer.assertOpen();
      level = outer.#inner(options);
      await outer.#turns.take();
    } else {
      const commands = transactionCommands(pool.source.driver.dialect, options);
      level = new Level(pool, await pool.acquire(holder), undefined, commands, options);
    }
    await level.#open();
    return level;
  }

  /**
   * Keeps this level's turn while `work` runs, so that what it sends on the driver's object lands
   * in no sibling's savepoint. Work that outlives it goes on at this level.
   */
  async aside<T>(work: (level: Level) => Promise<T>): Promise<T> {
    this.assertOpen();
    await this.#turns.take();
    const level = new Level(this.pool, this.session, this, ASIDE, this.options);
    try {
      await level.use(async () => {});
      return await work(level);
    } finally {
      level.ended = true;
      level.#turns.whenFree(() => this.#turns.pass());
    }
  }

  /** The level that takes new work in this one's place. */
  get live(): Level {
    return this.ended && this.commands === ASIDE ? this.outer!.live : this;
  }

  /** Whether it is a savepoint in a transaction that began earlier. */
  get nested(): boolean {
    return !!this.outer && !this.outer.#pinned;
  }

  /** Whether the code inside sees a transaction. A `rollback` one is not meant to be seen. */
  get transactional(): boolean {
    return !this.#pinned && !this.options.rollback;
  }

  /** `other` if it is inside this level, since it then has the turn; otherwise this one. */
  orInner(other: Level | undefined): Level {
    const { live } = this;
    return other && !other.ended && other.#closest((level) => level === live) ? other : live;
  }

  assertOpen(): void {
    if (this.ended || this.#host.#over) throw this.#outlived();
  }

  run(request: Request): Promise<RunResult<unknown>> {
    const { session } = this;
    // On PostgreSQL, one failed statement would otherwise spoil the rest of a test.
    const shield = this.options.rollback && this.#dialect === 'postgres';
    return this.use(async () => {
      const savepoint = shield ? savepointCommands(this.#dialect, this.#depth + 1) : undefined;
      if (savepoint) await this.#send(savepoint.begin);
      let result: RunResult<unknown>;
      try {
        result = await session.run(request);
      } catch (error) {
        if (savepoint) await session.undo(savepoint.rollback);
        throw error;
      }
      if (!this.#pinned && !session.lost && !this.#intact) {
        throw (session.failure = endedEarly(session.source.name));
      }
      if (savepoint) await this.#send(savepoint.commit);
      return result;
    });
  }

  /** Runs `work` when it is this level's turn on the connection. */
  async use<T>(work: () => Promise<T>): Promise<T> {
    this.assertOpen();
    await this.#turns.take();
    try {
      return await this.#onWire(async () => {
        if (this.session.unsettled) await this.session.settle();
        this.#assertUsable();
        return work();
      });
    } finally {
      this.#turns.pass();
    }
  }

  afterCommit(callback: Callback): void {
    this.assertOpen();
    if (this.transactional) this.#host.#callbacks.push(callback);
    else void this.#host.#committed([callback]);
  }

  /** Waits for the work that has joined, then commits. If it cannot, it rolls back and rejects. */
  async commit(): Promise<void> {
    this.assertOpen();
    this.ended = true;
    try {
      await this.#turns.take();
      if (this.commands === PINNED) await this.#onWire(() => this.#assertNothingOpen());
      if (this.options.rollback || this.commands === PINNED) return await this.#undo();
      await this.#onWire(() => this.#commit());
    } catch (error) {
      await this.#undo();
      throw error;
    }
    this.#leave();
    const outer = this.outer && this.outer.#host;
    if (!outer) await runCallbacks(this.#callbacks, this.session.source);
    else if (outer.transactional) outer.#callbacks = outer.#callbacks.concat(this.#callbacks);
    else await outer.#committed(this.#callbacks);
  }

  async rollback(): Promise<void> {
    if (!this.ended) await this.#undo();
  }

  /** Refuses an isolation that a transaction nested in this one cannot have. */
  assertIsolation(wanted: TransactionOptions['isolation']): void {
    const rank = (level = this.options.isolation): number =>
      ISOLATIONS.indexOf(level ?? 'read committed');
    if (rank(wanted) <= rank() || this.#sandboxed) return;
    throw new TenonError(
      'SQL_INVALID_OPTIONS',
      `${this.session.source.name}: a nested transaction cannot raise the isolation to ${wanted}. Set it on the outermost one, or use requiresNew.`,
    );
  }

  get #pinned(): boolean {
    return this.#host.commands === PINNED;
  }

  /** Whether the transaction that the engine has open is still the one that Tenon began. */
  get #intact(): boolean {
    return this.session.inTransaction && this.session.link.endings === this.#endings;
  }

  get #dialect() {
    return this.session.source.driver.dialect;
  }

  #closest(test: (level: Level) => unknown): Level | undefined {
    if (test(this)) return this;
    let level = this.outer;
    while (level && !test(level)) level = level.outer;
    return level;
  }

  get #sandboxed(): boolean {
    return !!this.#closest((level) => level.options.rollback);
  }

  /** Whether a transaction with these options goes on this level's connection. */
  #hosts({ requiresNew }: TransactionOptions): boolean {
    if (!requiresNew) return true;
    if (this.ended) return false;
    if (!this.transactional || this.#sandboxed) return true;
    if (this.pool.max > 1) return false;
    throw new TenonError(
      'SQL_REQUIRES_NEW',
      `${this.session.source.name} has one connection, so requiresNew cannot run inside a transaction. Use afterCommit, or a nested transaction.`,
    );
  }

  #inner(options: TransactionOptions): Level {
    const { pool, session } = this;
    if (this.#pinned) {
      return new Level(pool, session, this, transactionCommands(this.#dialect, options), options);
    }
    const { isolation, readOnly } = this.options;
    this.assertIsolation(options.isolation);
    const commands = savepointCommands(
      this.#dialect,
      this.#depth + 1,
      options.readOnly && !readOnly,
    );
    const inherited = { isolation, readOnly: readOnly || options.readOnly };
    return new Level(pool, session, this, commands, { ...options, ...inherited });
  }

  async #open(): Promise<void> {
    const { outer, session } = this;
    try {
      await this.#onWire(async () => {
        if (session.unsettled) await session.settle();
        if (outer) outer.#assertUsable();
        if (this.nested) return this.#send(this.commands.begin);
        if (session.inTransaction) {
          throw invalid(
            `${session.source.name}: a transaction that was begun by hand is still open on this connection.`,
          );
        }
        session.failure = undefined;
        await this.#send(this.commands.begin);
        this.#endings = session.link.endings;
      });
    } catch (error) {
      this.#leave();
      throw error;
    }
  }

  /** Its writes were acknowledged, so rolling them back must not pass for success. */
  async #assertNothingOpen(): Promise<void> {
    const { session } = this;
    await session.takeBack();
    if (!session.inTransaction) return;
    throw invalid(
      `${session.source.name}: withConnection ended with a transaction open, which was rolled back.`,
    );
  }

  async #commit(): Promise<void> {
    const { session, commands } = this;
    if (!this.outer) session.link.abandon?.();
    if (session.unsettled) await session.settle();
    this.#assertUsable();
    try {
      await this.#send(commands.commit);
    } catch (cause) {
      if (!session.lost || commands.commit[0] !== 'commit') throw cause;
      const message = `${session.source.name} lost its connection during a commit, which may or may not have happened.`;
      throw new TenonError('SQL_COMMIT_UNKNOWN', message, { cause });
    }
    if (commands.cleanUp) await session.control(commands.cleanUp);
  }

  /** Does not wait for work that has joined: that fails at its next statement. */
  async #undo(): Promise<void> {
    const { session, commands, outer } = this;
    this.ended = this.#over = true;
    this.#turns.cancel(() => this.#outlived());
    await this.#onWire(async () => {
      // An outer level that is over has rolled back, and the connection may be someone else's.
      if (outer && outer.#closest((level) => level.#over)) return;
      if (!outer) await session.takeBack();
      else if (session.unsettled) await session.settle().catch(() => {});
      if (this.nested ? this.#intact : session.inTransaction) await session.undo(commands.rollback);
      // An inner level that was cut short never runs its own clean-up.
      const stillReadOnly = outer?.options.readOnly;
      if (this.#dialect === 'sqlite' && !stillReadOnly) await session.undo([WRITABLE]);
    });
    this.#leave();
    if (commands === PINNED) await runCallbacks(this.#callbacks, session.source);
  }

  #leave(): void {
    this.ended = this.#over = true;
    this.onEnd?.();
    if (this.outer) this.outer.#turns.pass();
    else this.pool.release(this.session);
  }

  /** Takes the callbacks of a commit that happened directly inside this level. */
  async #committed(callbacks: Callback[]): Promise<void> {
    // They wait for the connection to be given back, since it may be the only one.
    if (this.commands === PINNED) this.#callbacks = this.#callbacks.concat(callbacks);
    else await runCallbacks(callbacks, this.session.source, this.enter);
  }

  #assertUsable(): void {
    const { session } = this;
    if (this.#closest((level) => level.#over)) throw this.#outlived();
    if (session.lost) throw session.lost;
    if (this.#pinned || this.#intact) return;
    // Going on would run the remaining statements outside any transaction.
    const { failure } = session;
    if (!failure || session.inTransaction) throw endedEarly(session.source.name);
    const byStatement = (failure as TenonError).code === 'SQL_TRANSACTION_ENDED';
    throw byStatement ? failure : rolledBack(session.source.name, failure);
  }

  async #send(statements: readonly string[]): Promise<void> {
    for (const text of statements) await this.session.control(text);
  }

  #onWire<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#wire.last.then(work);
    this.#wire.last = result.catch(() => {});
    return result;
  }

  #outlived(): TenonError {
    const what = this.#pinned ? 'withConnection' : 'transaction';
    return new TenonError(
      'SQL_TRANSACTION_ENDED',
      `${this.session.source.name}: this work outlived its ${what}. Await it inside, or run it with afterCommit or detached.`,
    );
  }
}
