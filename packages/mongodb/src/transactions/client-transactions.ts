import type { Logger } from '@tenon/core';
import {
  Ambient,
  detachedInTrace,
  InFlight,
  inSpan,
  messageOf,
  observer,
  scrub,
  TenonError,
  waitAtMost,
} from '@tenon/core/kit';
import type { ClientSession, MongoClient, TransactionOptions as DriverOptions } from 'mongodb';
import { causesOf, explain, hasLabel } from '../errors.js';
import { acknowledged } from '../own-options.js';
import type { Settings } from '../settings.js';
import { Attempt } from './attempt.js';
import { commit } from './commit.js';
import type { MongoTransactions, TransactionOptions } from './contract.js';
import { Retries } from './retries.js';

// A transaction takes neither of these levels, so it gets the nearest one that it does.
const LEVELS: Record<string, 'local' | 'snapshot'> = {
  available: 'local',
  linearizable: 'snapshot',
};

/** Ends a session, which rolls back whatever is not committed. */
const rollBack = (session: ClientSession): Promise<void> => session.endSession().catch(() => {});

const isInDoubt = (error: unknown): boolean =>
  causesOf(error).some((one) => (one as TenonError).code === 'MONGODB_COMMIT_UNKNOWN');

// This is the loop of the driver's `withTransaction`, which cannot serve: it gives up when no
// primary is found, repeats a lost commit for a fixed two minutes, and misses a wrapped error.
export class ClientTransactions implements MongoTransactions {
  readonly #current = new Ambient<Attempt>();
  readonly #running = new InFlight();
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
    if (!outer) {
      const labels = { 'db.system.name': 'mongodb', 'tenon.instance': this.#name };
      const span = observer()?.begin({ name: 'transaction', labels });
      return this.#running.track(inSpan(span, () => this.#retrying(fn, options)));
    }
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
    await waitAtMost(this.#running.idle(), this.#settings.closeTimeout);
  }

  #runDetached(fn: () => unknown): void {
    this.#running.track(detachedInTrace(async () => fn())).catch((error) => {
      const fields = { name: this.#name, reason: scrub(messageOf(error)) };
      this.#logger.error(fields, 'An afterCommit callback failed.');
    });
  }

  async #retrying<T>(fn: () => T | PromiseLike<T>, options: TransactionOptions): Promise<T> {
    const { retry = true, requiresNew, ...driverOptions } = options;
    const retries = new Retries(this.#settings.commandTimeout);
    for (;;) {
      const session = this.#client.startSession();
      const attempt = new Attempt(this.#name, session);
      try {
        if (!this.#supported) await attempt.use(() => this.#checkSupport());
        this.#start(session, driverOptions);
        const result = await this.#current.run(attempt, fn);
        await attempt.end();
        attempt.checkUsable();
        await commit(session, this.#name, retries);
        for (const callback of attempt.afterCommit) this.#runDetached(callback);
        return result;
      } catch (error) {
        await attempt.end();
        await rollBack(session);
        const transient = hasLabel(error, 'TransientTransactionError') || attempt.metOutage(error);
        if (!retry || !transient || isInDoubt(error) || !(await retries.again())) throw error;
      } finally {
        await rollBack(session);
      }
    }
  }

  #start(session: ClientSession, options: DriverOptions): void {
    const { readConcern, writeConcern } = this.#client;
    const level = LEVELS[readConcern?.level ?? ''];
    try {
      session.startTransaction({
        ...acknowledged(writeConcern),
        ...(level && { readConcern: { level } }),
        ...options,
        readPreference: 'primary',
      });
    } catch (error) {
      throw explain(this.#name, error);
    }
  }

  async #checkSupport(): Promise<void> {
    if (this.#supported) return;
    const hello = await this.#client
      .db('admin')
      .command({ hello: 1 }, { readPreference: 'primary' })
      .catch((error) => Promise.reject(explain(this.#name, error)));
    this.#supported = Boolean(hello.setName) || hello.msg === 'isdbgrid';
    if (this.#supported) return;
    const message = hello.isreplicaset
      ? `${this.#name} was started with --replSet, but is in no replica set yet. Run rs.initiate().`
      : `${this.#name} is a standalone server, which has no transactions. ` +
        'Start mongod with --replSet and run rs.initiate(); one member is enough.';
    throw new TenonError('MONGODB_NO_TRANSACTIONS', message);
  }
}
