import { detached, type Logger } from '@tenon/core';
import { Ambient, messageOf, scrub, TenonError, withDeadline } from '@tenon/core/kit';
import { MongoServerError, type ClientSession, type MongoClient } from 'mongodb';
import { backOff } from '../back-off.js';
import { explain, hasLabel } from '../errors.js';
import type { Settings } from '../settings.js';
import { Attempt } from './attempt.js';
import type { MongoTransactions, TransactionOptions } from './contract.js';

const UNKNOWN_RESULT = 'UnknownTransactionCommitResult';

// The driver's `withTransaction` is not used: it retries for two minutes through an outage, and
// does not see an error that has been wrapped.
export class ClientTransactions implements MongoTransactions {
  readonly #current = new Ambient<Attempt>();
  readonly #running = new Set<Promise<unknown>>();
  readonly #client: MongoClient;
  readonly #name: string;
  readonly #settings: Settings;
  readonly #logger: Logger;
  #supported = false;

  constructor(client: MongoClient, name: string, settings: Settings, logger: Logger) {
    this.#client = client;
    this.#name = name;
    this.#settings = settings;
    this.#logger = logger;
  }

  get inTransaction(): boolean {
    return this.#current.get()?.open ?? false;
  }

  async transaction<T>(fn: () => T | PromiseLike<T>, options: TransactionOptions = {}): Promise<T> {
    const outer = options.requiresNew ? undefined : this.#current.get();
    if (!outer) return this.#track(this.#retrying(fn, options));
    outer.checkOpen();
    try {
      return await fn();
    } catch (error) {
      // MongoDB has no savepoints, so the inner work cannot be undone by itself.
      outer.doom ??= { error };
      throw error;
    }
  }

  async withSession<T>(fn: (session: ClientSession | undefined) => PromiseLike<T>): Promise<T> {
    return this.#current.get()?.use(fn) ?? fn(undefined);
  }

  afterCommit(fn: () => unknown): void {
    const attempt = this.#current.get();
    attempt?.checkOpen();
    if (attempt) attempt.afterCommit.push(fn);
    else this.#runDetached(fn);
  }

  /** Waits for open transactions and after-commit work, up to `closeTimeout`. */
  async drain(): Promise<void> {
    const all = async (): Promise<void> => {
      while (this.#running.size) await Promise.allSettled(this.#running);
    };
    await withDeadline(all(), this.#settings.closeTimeout, Error).catch(() => {});
  }

  #track<T>(work: Promise<T>): Promise<T> {
    const tracked = work.finally(() => this.#running.delete(tracked));
    this.#running.add(tracked);
    return tracked;
  }

  #runDetached(fn: () => unknown): void {
    this.#track(detached(async () => fn())).catch((error) => {
      const fields = { name: this.#name, reason: scrub(messageOf(error)) };
      this.#logger.error(fields, 'An afterCommit callback failed.');
    });
  }

  async #retrying<T>(fn: () => T | PromiseLike<T>, options: TransactionOptions): Promise<T> {
    const { retry = true, requiresNew, ...driverOptions } = options;
    await this.#checkSupport();
    const deadline = performance.now() + this.#settings.commandTimeout;
    for (let tries = 0; ; tries++) {
      const session = this.#client.startSession();
      const attempt = new Attempt(this.#name, session);
      try {
        session.startTransaction(driverOptions);
        const result = await this.#current.run(attempt, fn);
        await attempt.end();
        attempt.checkUsable();
        await this.#commit(session, deadline);
        for (const callback of attempt.afterCommit) this.#runDetached(callback);
        return result;
      } catch (error) {
        await attempt.end();
        const inDoubt = error instanceof TenonError && error.code === 'MONGODB_COMMIT_UNKNOWN';
        const transient = !inDoubt && hasLabel(error, 'TransientTransactionError');
        if (!retry || !transient || performance.now() > deadline) throw error;
      } finally {
        // This rolls back whatever is not committed.
        await session.endSession().catch(() => {});
      }
      await backOff(tries);
    }
  }

  async #commit(session: ClientSession, deadline: number): Promise<void> {
    for (let tries = 0; ; await backOff(tries++)) {
      try {
        return await session.commitTransaction();
      } catch (cause) {
        // A server's refusal is final. After anything else, the first try may yet have worked.
        const refused = cause instanceof MongoServerError && !hasLabel(cause, UNKNOWN_RESULT);
        if (refused) throw explain(this.#name, cause);
        if (hasLabel(cause, UNKNOWN_RESULT) && performance.now() < deadline) continue;
        const message = `${this.#name} cannot tell whether a commit worked: ${scrub(messageOf(cause))}`;
        throw new TenonError('MONGODB_COMMIT_UNKNOWN', message, { cause });
      }
    }
  }

  async #checkSupport(): Promise<void> {
    if (this.#supported) return;
    const hello = await this.#client
      .db('admin')
      .command({ hello: 1 })
      .catch((error) => Promise.reject(explain(this.#name, error)));
    this.#supported = Boolean(hello.setName) || hello.msg === 'isdbgrid';
    if (this.#supported) return;
    const message =
      `${this.#name} is a standalone server, which has no transactions. ` +
      'Start mongod with --replSet and run rs.initiate(); one member is enough.';
    throw new TenonError('MONGODB_NO_TRANSACTIONS', message);
  }
}
