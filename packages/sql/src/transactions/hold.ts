// A hold is some code's claim on one connection. Holds nest, and all in one chain share the session.
//
//   HeldConnection   `withConnection`: no transaction       connection.ts
//   Transaction      `begin` to `commit`                    transaction.ts
//   Savepoint        a transaction inside another           savepoint.ts
//   Sandbox          `rollback: true`, for tests            sandbox.ts
//
// A hold is open, then `ended`, when no new work may join, then `over`, when work that had joined may
// no longer run. A commit ends it, waits for that work, and keeps the result. A rollback goes
// straight to `over`, and what had joined fails at its next statement.
//
// Two locks order the work. Each hold has a `mutex`, which a statement takes while it runs, and an
// inner hold from its start to its end, so undoing one never undoes a sibling's statements. The chain
// shares the `wire`, which is taken for each exchange. It is all that a rollback waits for.
import { TenonError } from '@tenon/core/kit';
import type { RunResult, TransactionOptions } from '../database.js';
import { endedEarly, rolledBack } from '../pool/failures.js';
import type { Pool } from '../pool/pool.js';
import type { Request, Session } from '../pool/session.js';
import { runCallbacks, type Callback } from './callbacks.js';
import { Mutex } from './mutex.js';

export abstract class Hold {
  /** Whether the code inside sees a transaction. */
  abstract readonly transactional: boolean;
  ended = false;
  readonly mutex: Mutex;
  readonly depth: number;
  #over = false;
  readonly #wire: Mutex;
  #callbacks: Callback[] = [];

  /** `options` are those of the transaction that is open on the connection, if one is. */
  constructor(
    readonly pool: Pool,
    readonly session: Session,
    readonly outer: Hold | undefined,
    readonly options: TransactionOptions | undefined,
  ) {
    this.mutex = new Mutex(session);
    this.depth = outer ? outer.depth + 1 : 0;
    this.#wire = outer ? outer.#wire : new Mutex();
  }

  /** The hold that decides how work behaves here. */
  get host(): Hold {
    return this;
  }

  /** The hold that takes new work in this one's place. */
  get live(): Hold {
    return this;
  }

  /** Whether the transaction that the engine has open is still the one that Tenon began. */
  get intact(): boolean {
    return this.outer?.intact ?? true;
  }

  get sandboxed(): boolean {
    return !!this.outer?.sandboxed;
  }

  /** `other` if it is inside this hold, since it then has the mutex; otherwise this one. */
  orInner(other: Hold | undefined): Hold {
    const { live } = this;
    let hold = other?.ended ? undefined : other;
    while (hold && hold !== live) hold = hold.outer;
    return hold ? other! : live;
  }

  assertOpen(): void {
    if (this.ended || this.host.#over) throw this.#outlived();
  }

  run(request: Request): Promise<RunResult<unknown>> {
    return this.use(() => this.host.execute(request), true);
  }

  /** Runs `work` when its turn comes. Every statement passes here, so a free lock is not awaited. */
  async use<T>(work: () => Promise<T>, isStatement = false): Promise<T> {
    const { session } = this;
    this.assertOpen();
    const turn = this.mutex.lock();
    if (turn) await turn;
    const wire = this.#wire.lock();
    if (wire) await wire;
    try {
      if (session.unsettled) await session.settle();
      this.assertUsable();
      const result = await work();
      if (!isStatement || session.lost || this.intact) return result;
      throw (session.failure = endedEarly(session.source.name));
    } finally {
      this.#wire.unlock();
      this.mutex.unlock();
    }
  }

  afterCommit(callback: Callback): void {
    this.assertOpen();
    void this.host.committed([callback]);
  }

  /** Call once it has the outer hold's mutex, or the connection. If it fails, it gives that back. */
  async open(): Promise<void> {
    const wire = this.#wire.lock();
    if (wire) await wire;
    try {
      if (this.session.unsettled) await this.session.settle();
      this.outer?.assertUsable();
      await this.begin();
    } catch (error) {
      void this.#leave(false);
      throw error;
    } finally {
      this.#wire.unlock();
    }
  }

  /** Waits for the work that has joined, then commits. If it cannot, it rolls back and rejects. */
  async commit(): Promise<void> {
    this.assertOpen();
    this.ended = true;
    try {
      const turn = this.mutex.lock();
      if (turn) await turn;
      const wire = this.#wire.lock();
      if (wire) await wire;
      try {
        await this.keep();
      } finally {
        this.#wire.unlock();
      }
    } catch (error) {
      await this.#abort();
      throw error;
    }
    return this.#leave(true);
  }

  async rollback(): Promise<void> {
    if (!this.ended) await this.#abort();
  }

  /** These three run with the wire. */
  protected async begin(): Promise<void> {}
  protected async keep(): Promise<void> {}
  protected async undo(): Promise<void> {}

  /** Before an undo, deals with what is still running. Only the outermost hold may cut that short. */
  protected async interrupt(): Promise<void> {
    if (!this.outer) await this.session.takeBack();
    else if (this.session.unsettled) await this.session.settle().catch(() => {});
  }

  protected execute(request: Request): Promise<RunResult<unknown>> {
    return this.session.run(request);
  }

  /** Takes the callbacks of what has committed directly inside. They wait for this hold's end. */
  protected committed(callbacks: Callback[]): Promise<void> | void {
    for (const callback of callbacks) this.#callbacks.push(callback);
  }

  /** Gives back what it was opened with. */
  protected release(): Promise<void> | void {
    if (this.outer) this.outer.mutex.unlock();
    else this.pool.release(this.session);
  }

  protected assertUsable(): void {
    const { session } = this;
    if (this.#cutShort) throw this.#outlived();
    if (session.lost) throw session.lost;
    if (this.intact) return;
    // Going on would run the remaining statements outside any transaction.
    const { failure } = session;
    if (!failure || session.inTransaction) throw endedEarly(session.source.name);
    const byStatement = (failure as TenonError).code === 'SQL_TRANSACTION_ENDED';
    throw byStatement ? failure : rolledBack(session.source.name, failure);
  }

  get #cutShort(): boolean {
    return this.#over || (!!this.outer && this.outer.#cutShort);
  }

  async #abort(): Promise<void> {
    const { outer } = this;
    this.ended = this.#over = true;
    this.mutex.cancel(() => this.#outlived());
    await this.#wire.lock();
    try {
      // An outer hold that is over has rolled back, and the connection may be someone else's.
      if (!outer || !outer.#cutShort) {
        await this.interrupt();
        await this.undo();
      }
    } finally {
      this.#wire.unlock();
    }
    // With no transaction of its own, what has committed inside it stays.
    await this.#leave(!this.transactional);
  }

  #leave(kept: boolean): Promise<void> | void {
    this.ended = this.#over = true;
    const released = this.release();
    if (!kept || !this.#callbacks.length) return released;
    if (this.outer) return this.outer.host.committed(this.#callbacks);
    return runCallbacks(this.#callbacks, this.session.source);
  }

  #outlived(): TenonError {
    const what = this.options ? 'transaction' : 'withConnection';
    return new TenonError(
      'SQL_TRANSACTION_ENDED',
      `${this.session.source.name}: this work outlived its ${what}. Await it inside, or run it with afterCommit or detached.`,
    );
  }
}
