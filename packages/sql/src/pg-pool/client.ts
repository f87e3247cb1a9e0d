// A client's calls run in order. Each goes to the first of these that it has: the transaction that its
// own `begin` opened, the caller's hold, or a connection that it holds until it is released.
// Statements that control transactions or listening are carried out here, and are never sent.
import { EventEmitter } from 'node:events';
import { inSpan, SerialQueue, TenonError } from '@tenon/core/kit';
import type { Database } from '../database.js';
import type { PlainQuery } from '../engines/driver.js';
import { statementSpan } from '../spans.js';
import type { Pool } from '../pool/pool.js';
import type { Request } from '../pool/session.js';
import { invalid } from '../statement.js';
import { quoteName } from '../text/syntax.js';
import { begin } from '../transactions/begin.js';
import { HeldConnection } from '../transactions/connection.js';
import type { Hold } from '../transactions/hold.js';
import { assertIsolation, Savepoint } from '../transactions/savepoint.js';
import {
  answer,
  asPgError,
  callOf,
  isSubmittable,
  type Callback,
  type Submittable,
} from './call.js';
import { controlOf, statementsWithControl, type Control } from '../text/control.js';

/** The database behind a `PgPool`. */
export interface Backing {
  readonly db: Database;
  readonly pool: Pool;
  readonly types: PlainQuery['types'];
  current(): Hold | undefined;
}

/**
 * What `PgPool.connect` gives. On a server it keeps a connection, as pg's does. PGlite's only
 * connection it takes for a statement or a transaction at a time.
 */
export class PgClient extends EventEmitter {
  readonly #backing: Backing;
  /** Where it was taken. Some libraries lose the async context between their calls. */
  readonly #origin: Hold | undefined;
  #pin: Hold | undefined;
  #transaction: Hold | undefined;
  /** What began the transaction, which `and chain` repeats. */
  #begin: Control | undefined;
  readonly #channels = new Map<string, () => Promise<void>>();
  readonly #queue = new SerialQueue();
  #used = false;
  #released = false;

  constructor(backing: Backing) {
    super();
    this.#backing = backing;
    this.#origin = backing.current();
  }

  static async connect(backing: Backing): Promise<PgClient> {
    const client = new PgClient(backing);
    backing.pool.assertOpen();
    // Not every library releases a client whose `begin` fails, so it is refused here already.
    client.#origin?.assertOpen();
    await client.#hold(client.#origin);
    return client;
  }

  /** Runs one text on a client of its own, which must leave no transaction open. */
  static async runAlone(backing: Backing, request: Request): Promise<unknown> {
    const client = new PgClient(backing);
    try {
      const result = await client.#run(request, client.#origin);
      if (!client.#transaction && !client.#channels.size) return result;
      throw invalid('BEGIN and LISTEN need a client to stay on. Take one with pool.connect().');
    } finally {
      await client.#end(false);
    }
  }

  query(...args: unknown[]): unknown {
    const { pool, types, current } = this.#backing;
    const [first] = args;
    const hold = current();
    if (isSubmittable(first)) {
      first.callback ??= args.find((arg) => typeof arg === 'function') as Callback | undefined;
      this.#inOrder(() => this.#submit(first, hold)).catch((error) =>
        first.handleError(asPgError(error)),
      );
      return first;
    }
    const { request, callback } = callOf(args, types, pool.source.settings.statementTimeout);
    return answer(
      inSpan(statementSpan(pool.source, request.text), () =>
        this.#inOrder(() => this.#run(request, hold)),
      ),
      callback,
    );
  }

  /** With an error or `true`, the connection is closed. A transaction left open is rolled back. */
  readonly release = (error?: unknown): void => {
    if (this.#released) {
      throw new Error('Release called on client which has already been released to the pool.');
    }
    if (error && this.#pin?.session.busy) this.#pin.session.destroy();
    void this.#inOrder(() => this.#end(!!error));
    this.#released = true;
    this.emit('release', error);
  };

  async end(): Promise<void> {
    if (!this.#released) this.release(true);
    await this.#queue.run(() => {});
  }

  getTransactionStatus(): 'I' | 'T' {
    return this.#transaction ? 'T' : 'I';
  }

  escapeIdentifier(name: string): string {
    return quoteName(name, 'postgres');
  }

  escapeLiteral(text: string): string {
    return `${text.includes('\\') ? ' E' : ''}'${text.replace(/['\\]/g, '$&$&')}'`;
  }

  #inOrder<T>(work: () => Promise<T>): Promise<T> {
    if (this.#released) return Promise.reject(invalid('This client has been released.'));
    return this.#queue.run(work);
  }

  /** Where the next statement goes. With none, it goes to the pool. */
  async #hold(current: Hold | undefined): Promise<Hold | undefined> {
    const { pool } = this.#backing;
    if (this.#transaction) return this.#transaction;
    const origin = this.#origin?.orInner(current);
    const joined = origin && !origin.ended ? origin : current;
    if (joined || pool.source.driver.embedded) return joined;
    if (!this.#pin) {
      this.#pin = await HeldConnection.acquire(pool, 'a PgPool client');
      this.#pin.session.onGone = (reason) => {
        if (this.listenerCount('error'))
          process.nextTick(() => this.listenerCount('error') && this.emit('error', reason));
      };
    }
    return this.#pin;
  }

  async #run(request: Request, current: Hold | undefined): Promise<unknown> {
    const plain = request.plain!;
    const statements = plain.values?.length ? undefined : statementsWithControl(plain.text);
    if (!statements) return this.#send(request, current);
    const results: unknown[] = [];
    for (const text of statements) {
      const control = controlOf(text);
      const done = control && (await this.#control(control, current));
      const one = { ...request, text, plain: { ...plain, text, name: undefined } };
      results.push(
        done
          ? { command: control.command, rowCount: null, oid: null, rows: [], fields: [] }
          : await this.#send(one, current),
      );
    }
    return results.length > 1 ? results : results[0];
  }

  async #send(request: Request, current: Hold | undefined): Promise<unknown> {
    this.#used = true;
    return ((await this.#hold(current)) ?? this.#backing.pool).run(request);
  }

  /** Gives false for a statement that should be sent after all. */
  async #control(control: Control, current: Hold | undefined): Promise<boolean> {
    const transaction = this.#transaction;
    switch (control.command) {
      case 'BEGIN': {
        if (transaction) break;
        const outer = await this.#hold(current);
        const hold = await begin(this.#backing.pool, outer, control.options);
        this.#transaction = hold;
        this.#begin = control;
        if (control.deferrable && !(hold instanceof Savepoint))
          await hold.session.control('set transaction deferrable');
        break;
      }
      case 'SET':
        if (!(transaction instanceof Savepoint)) return false;
        assertIsolation(transaction, control.options.isolation);
        break;
      case 'COMMIT':
      case 'ROLLBACK':
        // With none of its own, it must not end the transaction around it.
        this.#transaction = undefined;
        await (control.command === 'COMMIT' ? transaction?.commit() : transaction?.rollback());
        if (transaction && control.chain) await this.#control(this.#begin!, current);
        break;
      case 'LISTEN':
        if (control.channel === undefined) return false;
        await this.#listen(control.channel);
        break;
      case 'UNLISTEN':
        await this.#unlisten(control.channel);
    }
    return true;
  }

  async #listen(channel: string): Promise<void> {
    if (this.#channels.has(channel)) return;
    const tell = (payload: string): unknown => this.emit('notification', { channel, payload });
    this.#channels.set(channel, await this.#backing.db.listen(channel, tell));
    // A client that only listens has no use for a connection of the pool.
    if (!this.#used && !this.#transaction) await this.#unpin(false);
  }

  async #unlisten(only: string | undefined): Promise<void> {
    for (const [channel, end] of [...this.#channels]) {
      if (only !== undefined && channel !== only) continue;
      this.#channels.delete(channel);
      await end();
    }
  }

  async #submit(query: Submittable, current: Hold | undefined): Promise<void> {
    const hold = await this.#hold(current);
    if (!hold || this.#backing.pool.source.driver.embedded) {
      throw new TenonError('SQL_UNSUPPORTED', 'On PGlite, PgPool takes no cursor or stream.');
    }
    this.#used = true;
    await hold.use(async () => {
      const native = (await hold.session.expose()) as { query(query: Submittable): void };
      native.query(query);
      // Its reader sets the pace, so there is no deadline.
      await hold.session.settle(0);
    });
  }

  async #end(destroy: boolean): Promise<void> {
    await this.#transaction?.rollback();
    this.#transaction = undefined;
    await this.#unpin(destroy);
    await this.#unlisten(undefined);
  }

  async #unpin(destroy: boolean): Promise<void> {
    const pin = this.#pin;
    if (!pin) return;
    this.#pin = pin.session.onGone = undefined;
    if (destroy) await pin.session.retire();
    await pin.rollback();
  }
}
