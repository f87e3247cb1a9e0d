import { TenonError } from '@tenon/core/kit';
import { Queue, timerMs, type Waiter } from '../pool/queue.js';
import type { Session } from '../pool/session.js';

/**
 * Lets work go one at a time, and makes no promise while it is free. A long line is fine while it
 * moves. Given a session, waiters fail when that sits unused for `acquireTimeout`.
 */
export class Mutex {
  readonly #waiters = new Queue<Waiter<void>>();
  #locked = false;
  #onFree: (() => void) | undefined;
  #watchdog: NodeJS.Timeout | undefined;

  constructor(private readonly session?: Session) {}

  lock(): Promise<void> | undefined {
    if (!this.#locked) {
      this.#locked = true;
      return undefined;
    }
    if (this.session && !this.#waiters.size) this.#watch(this.session);
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject }));
  }

  unlock(): void {
    const next = this.#waiters.shift();
    if (!this.#waiters.size) clearTimeout(this.#watchdog);
    if (next) next.resolve();
    else {
      this.#locked = false;
      this.#onFree?.();
    }
  }

  /** Calls `then` once all who have joined the line are done. */
  whenFree(then: () => void): void {
    if (this.#locked) this.#onFree = then;
    else then();
  }

  cancel(reason: () => Error): void {
    clearTimeout(this.#watchdog);
    while (this.#waiters.size) this.#waiters.shift()!.reject(reason());
  }

  #watch(session: Session): void {
    const { source, trips } = session;
    const ms = source.settings.pool.acquireTimeout;
    const message = `${source.name}: a statement waited ${ms} ms for a nested transaction or withConnection that ran nothing. Does that one wait for work of the transaction around it?`;
    this.#watchdog = setTimeout(() => {
      if (session.busy || session.answering || session.trips !== trips) this.#watch(session);
      else this.cancel(() => new TenonError('SQL_POOL_TIMEOUT', message));
    }, timerMs(ms));
  }
}
