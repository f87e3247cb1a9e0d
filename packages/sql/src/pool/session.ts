// A session is one connection as the pool lends it. It is opened, then goes between idle and lent,
// and is `lost` for good once it is closed, destroyed, or has outlasted a deadline.
//
// It waits for one thing at a time, and is `busy` meanwhile. `#guard` ends that wait when the
// connection is lost, since not every driver tells a waiting call.
//
// A holder can leave it `dirty`: in a transaction, with settings changed, or `unsettled`, with
// answers to come for what was sent on the driver's object. `clean` undoes that, or drops it.
//
// While a `Feed` is open, its rows have the socket. Any other statement first drains them.
import { messageOf, TenonError, waitAtMost } from '@tenon/core/kit';
import type { Bound } from '../bind.js';
import type { RunResult } from '../database.js';
import type { Feed, Link, PlainQuery } from '../engines/driver.js';
import { excerpt } from '../statement.js';
import { Alarm } from './alarm.js';
import { connectFailure, statementFailure } from './failures.js';
import type { Source } from './source.js';

export interface Request extends Bound {
  /** In milliseconds, and 0 for none. */
  readonly timeout: number;
  readonly arrays?: boolean | undefined;
  /** A migration's SQL. It is never quoted, since it may hold a password. */
  readonly script?: boolean;
  /** Another library's query. Its result is pg's own. */
  readonly plain?: PlainQuery;
}

// The server's own timeout gets this long to answer first, because it spares the connection.
const GRACE_MS = 1000;

/** One connection, with deadlines and coded errors. It runs one thing at a time. */
export class Session {
  link!: Link;
  /** Why it can no longer be used. */
  lost: Error | undefined;
  /** The latest failure of a statement, which explains a transaction that was rolled back. */
  failure: Error | undefined;
  holder = '';
  lastText = '';
  idleSince = 0;
  /** Counts round trips, so that others can tell whether its holder is making progress. */
  trips = 0;
  /** Tells a holder that has nothing running that the connection is gone. */
  onGone: ((reason: Error) => void) | undefined;
  readonly #onLost: (serverIsGone: boolean) => void;
  readonly #alarm = new Alarm(() => this.#giveUp());
  #patience = 0;
  #interrupt: ((reason: Error) => void) | undefined;
  /** Its holder has the driver's object. */
  #exposed = false;
  #refusedWrite = false;
  #lastTimeout = 0;
  #feed: Feed | undefined;

  constructor(
    readonly source: Source,
    onLost: (serverIsGone: boolean) => void,
  ) {
    this.#onLost = onLost;
  }

  get busy(): boolean {
    return !!this.#interrupt;
  }

  get inTransaction(): boolean {
    return !this.lost && this.link.inTransaction;
  }

  get unsettled(): boolean {
    return !this.lost && this.link.unsettled;
  }

  /** The server is at work on something that was sent on the driver's object. */
  get answering(): boolean {
    return !this.lost && !!this.link.answering;
  }

  /** It must be cleaned before anyone else has it. */
  get dirty(): boolean {
    const { link } = this;
    return (
      this.#exposed || this.#refusedWrite || link.tampered || link.unsettled || link.inTransaction
    );
  }

  async open(): Promise<void> {
    const { name, driver, settings, logger } = this.source;
    let opened = false;
    const onLost = (cause: Error): void => {
      if (this.lost) return;
      if (!opened) return this.destroy(cause);
      const message = `${name} lost a connection: ${messageOf(cause)}`;
      if (!this.busy) logger.warn({ db: name }, message);
      this.destroy(new TenonError('SQL_CONNECTION', message, { cause }));
    };
    const connect = async (): Promise<void> => {
      const password = await driver.password?.();
      if (this.lost) return;
      this.link = driver.connect(onLost, password);
      await this.link.open();
    };
    try {
      await this.#guard(connect(), settings.connectTimeout);
      opened = true;
    } catch (cause) {
      this.destroy();
      throw connectFailure(this.source, cause);
    }
  }

  run(request: Request): Promise<RunResult<unknown>> {
    if (this.lost) return Promise.reject(this.lost);
    if (this.#feed) return this.#drainFeed().then(() => this.run(request));
    // A script may have set the timeout itself.
    const limiting = this.link.limit?.(request.timeout, request.script);
    const result = limiting
      ? this.#await(limiting).then(() => this.#execute(request))
      : this.#execute(request);
    return this.#exposed ? result.finally(() => this.#usualLimit().catch(() => {})) : result;
  }

  /** Gives the driver's own object, whose statements get the usual timeout. */
  async expose(): Promise<unknown> {
    if (this.lost) throw this.lost;
    if (!this.#feed) await this.#usualLimit();
    this.#exposed = true;
    this.link.expose?.();
    return this.link.native;
  }

  /** Takes note of an error that came from using the driver's object. */
  noteFailure(error: unknown): void {
    this.#refusedWrite ||=
      error instanceof Error && this.source.driver.codeOf(error) === 'SQL_READ_ONLY';
  }

  /** Waits for what was sent on the driver's object. A connection that takes too long is dropped. */
  async settle(ms = this.#controlDeadline()): Promise<void> {
    if (this.#feed) await this.#drainFeed();
    if (!this.lost) await this.#guard(this.link.settle(), ms).catch(() => this.destroy());
  }

  /** Learns the state that its holder has left it in, without waiting long for forgotten work. */
  async takeBack(): Promise<void> {
    if (this.lost) return;
    this.link.abandon?.();
    if (!this.unsettled) return;
    this.#feed?.discard();
    await this.settle(this.#exposed ? GRACE_MS : undefined).catch(() => this.destroy());
  }

  /** Puts back the settings that Tenon keeps. False if that cannot make it clean. */
  restore(): Promise<boolean> {
    return this.lost ? Promise.reject(this.lost) : this.#await(this.link.restore());
  }

  /** Makes it as good as new, or drops it. */
  async clean(): Promise<void> {
    const { name, logger } = this.source;
    const { link } = this;
    try {
      await this.takeBack();
      if (this.inTransaction) await this.undo(['rollback']);
      if (this.#feed) await this.#drainFeed();
      if (link.tampered && !(await this.restore())) return await this.retire();
      if (this.#refusedWrite && link.readOnly && (await this.#await(link.readOnly()))) {
        logger.warn({ db: name }, `${name} is on a read-only server, and will connect afresh`);
        return this.destroy(undefined, true);
      }
      this.#exposed = this.#refusedWrite = false;
      if (!this.lost && this.dirty) this.destroy();
    } catch {
      this.destroy();
    }
  }

  /** Does one step of the engine's maintenance. A failure is no caller's, so it is logged. */
  async maintain(): Promise<void> {
    const { name, logger } = this.source;
    this.holder = 'maintenance';
    this.lastText = '';
    try {
      await this.waitFor(this.link.maintenance!.step());
    } catch (cause) {
      if (!this.lost)
        logger.warn({ db: name }, `${name} failed at maintenance: ${messageOf(cause)}`);
    }
  }

  /** Counts as busy until `work` settles, so that a close does not take it for a leak. */
  waitFor<T>(work: Promise<T>): Promise<T> {
    return this.#guard(work, 0);
  }

  /** Runs a statement of Tenon's own, such as `commit`. */
  control(text: string, ms = this.#controlDeadline()): Promise<RunResult<unknown>> {
    if (this.#feed) return this.#drainFeed().then(() => this.control(text, ms));
    return this.lost ? Promise.reject(this.lost) : this.#guard(this.link.script(text), ms, text);
  }

  /** Call as a savepoint begins. The result does what a commit would, short of committing. */
  async imitateTransaction(): Promise<(() => Promise<unknown>) | undefined> {
    const end = this.link.imitateTransaction && (await this.#await(this.link.imitateTransaction()));
    return end && (() => this.#await(end()));
  }

  /** Runs statements that roll back. If they fail, ending the connection has the same effect. */
  async undo(statements: readonly string[]): Promise<void> {
    // A stream outlives the rollback of a savepoint.
    if (statements[0] === 'rollback') this.#feed?.discard();
    try {
      for (const text of statements) await this.control(text);
    } catch {
      this.destroy();
    }
  }

  async openFeed({ text, values }: Request): Promise<Feed> {
    if (this.#feed) await this.#drainFeed();
    if (this.lost) throw this.lost;
    // The server would count the time that the reader takes against the statement.
    const limiting = this.link.limit?.(0);
    if (limiting) await this.#await(limiting);
    this.lastText = text;
    return (this.#feed = this.link.feed!(text, values));
  }

  async read(feed: Feed, { text, timeout }: Request): Promise<unknown[]> {
    if (this.lost) throw this.lost;
    try {
      return await this.#guard(feed.next(), timeout);
    } catch (cause) {
      if (this.#feed === feed) this.#feed = undefined;
      throw await this.#failed(cause, text);
    }
  }

  /** Says goodbye to the server, but does not wait long for one that is not listening. */
  async close(): Promise<void> {
    this.lost ??= new TenonError('SQL_CLOSED', `${this.source.name} is closed.`);
    this.#alarm.dispose();
    await waitAtMost(this.link.close(), GRACE_MS);
    this.link.destroy();
  }

  /** Closes a connection that is on loan, so that the pool never lends it again. */
  async retire(): Promise<void> {
    if (this.lost) return;
    await this.close();
    this.#onLost(false);
  }

  destroy(reason?: Error, serverIsGone = false): void {
    if (this.lost) return;
    this.lost =
      reason ?? new TenonError('SQL_CONNECTION', `${this.source.name} lost a connection.`);
    this.#interrupt?.(this.lost);
    this.#alarm.dispose();
    this.link?.destroy();
    this.#onLost(serverIsGone);
    this.onGone?.(this.lost);
  }

  #execute(request: Request): Promise<RunResult<unknown>> {
    const { text, values, timeout, script, plain, arrays, hints } = request;
    const { link } = this;
    this.#lastTimeout = timeout;
    this.lastText = script ? '' : text;
    const began = performance.now();
    let work: Promise<RunResult<unknown>>;
    try {
      if (plain) work = link.plain!(plain) as typeof work;
      else work = script ? link.script(text) : link.run(text, values, arrays, hints);
    } catch (error) {
      work = Promise.reject(error);
    }
    return this.#guard(
      work,
      timeout && timeout + GRACE_MS,
      this.lastText,
      script ? undefined : began,
    );
  }

  #controlDeadline(): number {
    const { statementTimeout } = this.source.settings;
    return statementTimeout && Math.max(statementTimeout, this.#lastTimeout) + GRACE_MS;
  }

  async #usualLimit(): Promise<void> {
    const limiting = !this.lost && this.link.limit?.(this.source.settings.statementTimeout);
    if (limiting) await this.#await(limiting);
  }

  /** Waits for work of Tenon's own. */
  #await<T>(work: Promise<T>): Promise<T> {
    return this.#guard(work, this.#controlDeadline(), '');
  }

  /** A stream still has the socket, so its remaining rows must be taken off it. */
  async #drainFeed(): Promise<void> {
    const feed = this.#feed!;
    this.#feed = undefined;
    if (this.lost) return;
    try {
      await this.#guard(feed.drain(), this.#controlDeadline());
    } catch (cause) {
      // Its reader gets the error too. But it may have rolled back what the next statement joins.
      if (this.inTransaction || this.lost) throw await this.#failed(cause, this.lastText);
    }
  }

  /**
   * Settles with `work`, unless the connection is lost or `ms` pass first. With the `text` of a
   * statement, a failure gets its code. With the time that it `began`, a slow one is logged.
   */
  #guard<T>(work: Promise<T>, ms: number, text?: string, began?: number): Promise<T> {
    return new Promise((resolve, reject) => {
      let over = false;
      const end = (): void => {
        over = true;
        this.#alarm.clear();
        this.#interrupt = undefined;
        if (began) this.#logIfSlow(text!, performance.now() - began);
      };
      const fail = (cause: unknown): void => {
        // Once it was given up on, the driver's own error has nobody to go to.
        if (over) return;
        end();
        if (text === undefined) reject(cause);
        else this.#failed(cause, text).then(reject, reject);
      };
      this.trips++;
      this.#patience = ms;
      this.#interrupt = fail;
      if (ms > 0 && !this.source.driver.embedded)
        this.#alarm.set((began ?? performance.now()) + ms);
      work.then((value) => {
        if (!over) end();
        resolve(value);
      }, fail);
    });
  }

  #giveUp(): void {
    const message = `${this.source.name} got no answer within ${this.#patience} ms.`;
    this.destroy(new TenonError('SQL_TIMEOUT', message), true);
  }

  async #failed(cause: unknown, text: string): Promise<Error> {
    if (cause === this.lost) return this.lost!;
    const error = statementFailure(this.source, cause, text, this.failure);
    this.#refusedWrite ||= error.code === 'SQL_READ_ONLY';
    if (error.code !== 'SQL_ROLLED_BACK') this.failure = error;
    if (error.code === 'SQL_CONNECTION') this.destroy(error);
    else if (this.unsettled) await this.settle().catch(() => {});
    return error;
  }

  #logIfSlow(text: string, ms: number): void {
    const { name, settings, logger } = this.source;
    if (!settings.slowQuery || ms < settings.slowQuery) return;
    logger.warn({ db: name, ms: Math.round(ms), sql: excerpt(text) }, 'Slow query');
  }
}
