import { EventEmitter } from 'node:events';
import { inSpan, TenonError } from '@tenon/core/kit';
import type { Database } from '../database.js';
import type { PlainQuery } from '../engines/driver.js';
import { quoted } from '../listen/channels.js';
import { statementSpan } from '../spans.js';
import type { Pool } from '../pool/pool.js';
import type { Request } from '../pool/session.js';
import { invalid } from '../statement.js';
import { Level } from '../transactions/hold.js';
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
  current(): Level | undefined;
}

/**
 * What `PgPool.connect` gives. On a server it keeps a connection, as pg's does. PGlite's only
 * connection it takes for a statement or a transaction at a time.
 */
export class PgClient extends EventEmitter {
  readonly #backing: Backing;
  /** Where it was taken. Some libraries lose the async context between their calls. */
  readonly #origin: Level | undefined;
  #pin: Level | undefined;
  #transaction: Level | undefined;
  /** What began the transaction, which `and chain` repeats. */
  #begin: Control | undefined;
  readonly #channels = new Map<string, () => Promise<void>>();
  #last: Promise<unknown> = Promise.resolve();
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
    await client.#level(client.#origin);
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
    const level = current();
    if (isSubmittable(first)) {
      first.callback ??= args.find((arg) => typeof arg === 'function') as Callback | undefined;
      this.#inOrder(() => this.#submit(first, level)).catch((error) =>
        first.handleError(asPgError(error)),
      );
      return first;
    }
    const { request, callback } = callOf(args, types, pool.source.settings.statementTimeout);
    return answer(
      inSpan(statementSpan(pool.source, request.text), () =>
        this.#inOrder(() => this.#run(request, level)),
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
    await this.#last;
  }

  getTransactionStatus(): 'I' | 'T' {
    return this.#transaction ? 'T' : 'I';
  }

  escapeIdentifier(name: string): string {
    return quoted(name);
  }

  escapeLiteral(text: string): string {
    return `${text.includes('\\') ? ' E' : ''}'${text.replace(/['\\]/g, '$&$&')}'`;
  }

  #inOrder<T>(work: () => Promise<T>): Promise<T> {
    if (this.#released) return Promise.reject(invalid('This client has been released.'));
    const result = this.#last.then(work);
    this.#last = result.catch(() => {});
    return result;
  }

  /** Where the next statement goes. With none, it goes to the pool. */
  async #level(current: Level | undefined): Promise<Level | undefined> {
    const { pool } = this.#backing;
    if (this.#transaction) return this.#transaction;
    const origin = this.#origin?.orInner(current);
    const joined = origin && !origin.ended ? origin : current;
    if (joined || pool.source.driver.embedded) return joined;
    if (!this.#pin) {
      this.#pin = await Level.pin(pool, 'a PgPool client');
      this.#pin.session.onGone = (reason) => {
        if (this.listenerCount('error'))
          process.nextTick(() => this.listenerCount('error') && this.emit('error', reason));
      };
    }
    return this.#pin;
  }

  async #run(request: Request, current: Level | undefined): Promise<unknown> {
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

  async #send(request: Request, current: Level | undefined): Promise<unknown> {
    this.#used = true;
    return ((await this.#level(current)) ?? this.#backing.pool).run(request);
  }

  /** Gives false for a statement that should be sent after all. */
  async #control(control: Control, current: Level | undefined): Promise<boolean> {
    const transaction = this.#transaction;
    switch (control.command) {
      case 'BEGIN': {
        if (transaction) break;
        const outer = await this.#level(current);
        const level = await Level.begin(this.#backing.pool, outer, control.options);
        this.#transaction = level;
        this.#begin = control;
        if (control.deferrable && !level.nested)
          await level.session.control('set transaction deferrable');
        break;
      }
      case 'SET':
        if (!transaction?.nested) return false;
        transaction.assertIsolation(control.options.isolation);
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

  async #submit(query: Submittable, current: Level | undefined): Promise<void> {
    const level = await this.#level(current);
    if (!level || this.#backing.pool.source.driver.embedded) {
      throw new TenonError('SQL_UNSUPPORTED', 'On PGlite, PgPool takes no cursor or stream.');
    }
    this.#used = true;
    await level.use(async () => {
      const native = (await level.session.expose()) as { query(query: Submittable): void };
      native.query(query);
      // Its reader sets the pace, so there is no deadline.
      await level.session.settle(0);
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
