import { TenonError } from '@tenon/core/kit';
import { Queue, timerMs, type Waiter } from '../pool/queue.js';
import type { Session } from '../pool/session.js';

/**
 * Lets the statements and nested transactions of one transaction go one at a time. A long line is
 * fine while it moves; waiters fail only when the connection sits unused for `acquireTimeout`.
 */
export class Turns {
  readonly #waiters = new Queue<Waiter<void>>();
  #taken = false;
  #onFree: (() => void) | undefined;
  #watchdog: NodeJS.Timeout | undefined;

  constructor(private readonly session: Session) {}

  take(): Promise<void> | undefined {
    if (!this.#taken) {
      this.#taken = true;
      return undefined;
    }
    if (!this.#waiters.size) this.#watch();
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject }));
  }

  pass(): void {
    const next = this.#waiters.shift();
    if (!this.#waiters.size) clearTimeout(this.#watchdog);
    if (next) next.resolve();
    else {
      this.#taken = false;
      this.#onFree?.();
    }
  }

  /** Calls `then` once all who have joined the line are done. */
  whenFree(then: () => void): void {
    if (this.#taken) this.#onFree = then;
    else then();
  }

  cancel(reason: () => Error): void {
    clearTimeout(this.#watchdog);
    while (this.#waiters.size) this.#waiters.shift()!.reject(reason());
  }

  #watch(): void {
    const { source, trips } = this.session;
    const ms = source.settings.pool.acquireTimeout;
    const message = `${source.name}: a statement waited ${ms} ms for a nested transaction or withConnection that ran nothing. Does that one wait for work of the transaction around it?`;
    this.#watchdog = setTimeout(() => {
      if (this.session.busy || this.session.answering || this.session.trips !== trips)
        this.#watch();
      else this.cancel(() => new TenonError('SQL_POOL_TIMEOUT', message));
    }, timerMs(ms));
  }
}
