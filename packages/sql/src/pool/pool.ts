// Each connection is connecting, idle, or lent. A caller takes an idle one, or joins the line and has
// the pool connect another if there is room. One that comes back is cleaned if it is dirty, gets a
// step of maintenance if that is due, and then goes to the first in line or becomes idle.
//
// A failure to connect goes to the first in line, unless the server is only full: the pool then
// pauses, and the line waits for the connections that it has. `close` refuses new callers, waits for
// the line and the loans up to `closeTimeout`, and fails what is left.
import { detached } from '@tenon/core';
import {
  addGauge,
  DB_METRICS,
  observer,
  TenonError,
  waitAtMost,
  type Attributes,
  type Observer,
  type Reading,
} from '@tenon/core/kit';
import type { RunResult } from '../database.js';
import { excerpt, invalid } from '../statement.js';
import { Alarm } from './alarm.js';
import { connectFailure } from './failures.js';
import { Queue, timerMs, type Waiter } from './queue.js';
import { Session, type Request } from './session.js';
import type { Source } from './source.js';

interface Borrower extends Waiter<Session> {
  readonly holder: string;
  readonly due: number;
  readonly observer: Observer | undefined;
}

/** How long the pool makes do with what it has, once the server has refused one more. */
const FULL_PAUSE_MS = 250;
const RECHECK_MS = 100;

/** Lends connections in order of asking, under a deadline. It serves every engine alike. */
export class Pool {
  readonly max: number;
  readonly #all = new Set<Session>();
  /** The most recently used is last and is lent first, so that the others can expire. */
  #idle: Session[] = [];
  readonly #waiters = new Queue<Borrower>();
  /** All wait equally long, so only the first in line needs watching. */
  readonly #alarm = new Alarm(() => this.#expire());
  readonly #sweeper: NodeJS.Timeout | undefined;
  readonly #labels: Attributes;
  readonly #removeGauge = addGauge({
    metrics: [DB_METRICS.connections, DB_METRICS.most, DB_METRICS.waiting],
    read: () => this.#readings(),
  });
  #connecting = 0;
  /** The server's refusal of one more connection, until it next accepts one. */
  #full: Error | undefined;
  #pause: NodeJS.Timeout | undefined;
  #probing: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;

  constructor(readonly source: Source) {
    const { driver, settings } = source;
    this.#labels = { 'db.client.connection.pool.name': source.name };
    this.max = driver.embedded ? 1 : settings.pool.max;
    if (driver.embedded) return;
    const { idleTimeout } = settings.pool;
    const sweep = (): void => this.#closeIdle(performance.now() - idleTimeout);
    this.#sweeper = detached(() => setInterval(sweep, timerMs(idleTimeout / 2)).unref());
  }

  get counts(): { total: number; idle: number; waiting: number } {
    return { total: this.#all.size, idle: this.#idle.length, waiting: this.#waiters.size };
  }

  /** Makes the first connection, which proves that the database can be reached. */
  async open(): Promise<void> {
    const failure = await detached(() => this.#connect());
    if (failure) throw failure;
  }

  assertOpen(): void {
    if (this.#closing) throw this.#closed();
  }

  /** `holder` says who has the connection, should it never come back. */
  acquire(holder: string): Session | Promise<Session> {
    this.assertOpen();
    for (let idle; (idle = this.#idle.pop());) {
      idle.holder = holder;
      if (!idle.dirty) {
        observer()?.record(DB_METRICS.wait, 0, this.#labels);
        return idle;
      }
      // Someone kept the driver's object, and has used it since.
      this.release(idle);
    }
    return new Promise((resolve, reject) => {
      const due = performance.now() + this.source.settings.pool.acquireTimeout;
      if (!this.#waiters.size) this.#alarm.set(due);
      this.#waiters.push({ resolve, reject, holder, due, observer: observer() });
      this.#grow();
    });
  }

  /** `maintained` says that maintenance has just had its turn, so that a waiter is next. */
  release(session: Session, maintained = false): void {
    if (session.lost) return;
    if (session.dirty)
      return void detached(() => session.clean().then(() => this.release(session, maintained)));
    if (session.link.maintenance?.due && !this.#closing && !(maintained && this.#waiters.size))
      return void detached(() => session.maintain().then(() => this.release(session, true)));
    const waiter = this.#next();
    if (waiter) {
      const asked = waiter.due - this.source.settings.pool.acquireTimeout;
      waiter.observer?.record(DB_METRICS.wait, (performance.now() - asked) / 1000, this.#labels);
      session.holder = waiter.holder;
      return waiter.resolve(session);
    }
    session.idleSince = performance.now();
    this.#idle.push(session);
    this.#checkDrained();
  }

  /** Runs one statement on whichever connection is free. */
  run(request: Request): Promise<RunResult<unknown>> {
    if (this.#closing) return Promise.reject(this.#closed());
    const lent = this.acquire('a statement');
    if (lent instanceof Session) return this.#runOn(lent, request);
    return lent.then((session) => this.#runOn(session, request));
  }

  /** Rejects unless the server answers. It never waits in line, since a busy pool is not ill. */
  async ping(): Promise<void> {
    const { driver, settings } = this.source;
    this.assertOpen();
    const crash = driver.crash?.();
    if (crash) throw connectFailure(this.source, crash);
    // An embedded engine's one connection may be in a long transaction.
    if (driver.embedded) return;
    // Open transactions may hold all of a pooler's connections, and each ends if the server goes.
    if ([...this.#all].some((session) => session.link?.pooled && session.inTransaction)) return;
    if (!this.#idle.length && this.#all.size) {
      return (this.#probing ??= detached(() => this.#probe()).finally(
        () => (this.#probing = undefined),
      ));
    }
    const session = await this.acquire('the health check');
    try {
      await session.control('select 1', settings.connectTimeout);
    } finally {
      this.release(session);
    }
  }

  /** Fails every waiting and running call, now. */
  abandon(reason: Error): void {
    while (this.#waiters.size) this.#next()!.reject(reason);
    for (const session of this.#all) session.destroy(reason);
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const { name, driver, settings, logger } = this.source;
    clearInterval(this.#sweeper);
    this.#removeGauge();
    const drained = new Promise<void>((resolve) => (this.#onDrained = resolve));
    this.#checkDrained();
    await waitAtMost(drained, settings.closeTimeout);

    const idle = this.#idle.splice(0);
    const held = [...this.#all].filter((session) => session.holder && !idle.includes(session));
    const leaked = held.filter((session) => !session.busy);
    const describe = ({ holder, lastText }: Session): string =>
      `\n   held by ${holder}${lastText && `, which last ran: ${excerpt(lastText)}`}`;
    for (const session of held.filter(({ busy }) => busy)) {
      logger.warn({ db: name }, `${name} closed with a statement running.${describe(session)}`);
    }
    for (const session of idle) this.#all.delete(session);
    this.abandon(this.#closed());
    this.#alarm.dispose();
    clearTimeout(this.#pause);
    await Promise.all(idle.map((session) => session.close()));
    await driver.close?.();
    if (!leaked.length) return;
    const count = leaked.length === 1 ? '1 connection was' : `${leaked.length} connections were`;
    throw new TenonError(
      'SQL_CONNECTION_LEAK',
      `${name} is closed, but ${count} never returned.${leaked.map(describe).join('')}`,
    );
  }

  #readings(): Reading[] {
    const { total, idle, waiting } = this.counts;
    const inState = (state: string): Attributes => ({
      ...this.#labels,
      'db.client.connection.state': state,
    });
    return [
      [DB_METRICS.connections, total - idle - this.#connecting, inState('used')],
      [DB_METRICS.connections, idle, inState('idle')],
      [DB_METRICS.most, this.max, this.#labels],
      [DB_METRICS.waiting, waiting, this.#labels],
    ];
  }

  #runOn(session: Session, request: Request): Promise<RunResult<unknown>> {
    return session.run(request).then(
      (result) => {
        // With one connection, a pragma that is run by itself is meant to last.
        if (session.link.tampered) session.link.keep?.();
        const began = session.inTransaction;
        this.release(session);
        if (!began) return result;
        throw invalid('Use db.transaction() to start a transaction. It keeps to one connection.');
      },
      (error: unknown) => {
        this.release(session);
        throw error;
      },
    );
  }

  #next(): Borrower | undefined {
    const waiter = this.#waiters.shift();
    const { first } = this.#waiters;
    if (first) this.#alarm.set(first.due);
    else this.#alarm.clear();
    return waiter;
  }

  #expire(): void {
    const now = performance.now();
    // A line for an embedded engine that is at work is moving, however long it is.
    const working = ({ busy, answering }: Session): boolean => busy || answering;
    if (this.source.driver.embedded && [...this.#all].some(working))
      return this.#alarm.set(now + RECHECK_MS);
    while ((this.#waiters.first?.due ?? Infinity) <= now) {
      const waiter = this.#next()!;
      waiter.observer?.record(DB_METRICS.timeouts, 1, this.#labels);
      waiter.reject(this.#exhausted());
    }
    this.#checkDrained();
  }

  #grow(): void {
    while (!this.#pause && this.#all.size < this.max && this.#connecting < this.#waiters.size) {
      if (this.#full && this.#connecting) return;
      // A socket would otherwise keep its first caller's scope and transaction alive.
      void detached(() => this.#connect());
    }
  }

  /** Gives the failure, if there is one, to the first in line and as its result. */
  async #connect(): Promise<Error | undefined> {
    let opened = false;
    const session: Session = new Session(this.source, (serverIsGone) => {
      if (opened) this.#forget(session, serverIsGone);
    });
    this.#all.add(session);
    this.#connecting++;
    const failure = await session.open().then(
      () => session.lost,
      (error: Error) => error,
    );
    this.#connecting--;
    opened = !failure;
    this.#full = failure && this.#isFull(failure) ? failure : undefined;
    if (!failure) {
      this.release(session);
      this.#grow();
      return undefined;
    }
    if (!this.#full) this.#next()?.reject(failure);
    else {
      this.#pause ??= setTimeout(() => {
        this.#pause = undefined;
        this.#grow();
      }, FULL_PAUSE_MS).unref();
    }
    this.#forget(session, false);
    return failure;
  }

  #isFull({ cause }: Error): boolean {
    return !!cause && !!this.source.driver.isFull?.(cause);
  }

  /** Asks on a connection of its own. A server that has no room for it has still answered. */
  async #probe(): Promise<void> {
    const session = new Session(this.source, () => {});
    try {
      await session.open();
      // A pooler lets a client in by itself.
      if (session.link.pooled)
        await session.control('select 1', this.source.settings.connectTimeout);
      await session.close();
    } catch (error) {
      session.destroy();
      if (!this.#isFull(error as Error) || this.#all.size === this.#connecting) throw error;
    }
  }

  #forget(session: Session, serverIsGone: boolean): void {
    this.#all.delete(session);
    this.#idle = this.#idle.filter((other) => other !== session);
    // After a failover the rest are as dead, and each would cost a caller a whole deadline.
    if (serverIsGone) this.#closeIdle(Infinity);
    this.#grow();
    this.#checkDrained();
  }

  #closeIdle(usedBefore: number): void {
    while (this.#idle[0] && this.#idle[0].idleSince < usedBefore) {
      const session = this.#idle.shift()!;
      this.#all.delete(session);
      void session.close();
    }
  }

  #checkDrained(): void {
    if (!this.#onDrained || this.#waiters.size) return;
    if (this.#all.size === this.#idle.length + this.#connecting) this.#onDrained();
  }

  #closed(): TenonError {
    return new TenonError('SQL_CLOSED', `${this.source.name} is closed.`);
  }

  #exhausted(): Error {
    const { name, driver, settings } = this.source;
    const ms = settings.pool.acquireTimeout;
    if (this.#connecting === this.#all.size) {
      return (
        this.#full ?? new TenonError('SQL_CONNECTION', `${name} could not connect within ${ms} ms.`)
      );
    }
    const holders = new Set([...this.#all].map(({ holder }) => holder || 'connecting'));
    const hint = driver.embedded
      ? 'It has only one, so a transaction must not wait for work that runs outside it.'
      : `pool.max is ${this.max}${this.#full ? ', but the server refuses more connections' : ''}.`;
    return new TenonError(
      'SQL_POOL_TIMEOUT',
      `${name} had no free connection within ${ms} ms (in use for: ${[...holders].join(', ')}). ${hint}`,
    );
  }
}
