import type { Client, Query, QueryConfig } from 'pg';
import type { RunResult } from '../../database.js';
import type { Description, Link, Notify, PlainQuery } from '../driver.js';
import type { ParameterTypes } from './hints/parameter-types.js';
import { resultOf, scriptResult, type Answer } from './answers.js';
import { imitateTransaction } from './dialect.js';
import * as internals from './internals.js';
import { timeoutValue, type PostgresSession } from './session.js';
import { encode } from './values.js';
import { PostgresWatch } from './watch.js';

/** What all the connections to one server have in common. */
export interface Shared {
  readonly Query: typeof Query;
  readonly types: ParameterTypes;
  readonly session: PostgresSession;
  readonly timeout: number;
  /** Once one is found, no connection asks again: behind a busy pooler, the question would wait. */
  pooler: boolean | undefined;
  readonly writable: boolean;
}

type Answers = Answer | Answer[];
/** Makes the query to send, with `prefix` before its text. */
type Build = (done: (error: Error | undefined, answer: Answers) => void, prefix: string) => Query;

// pg sends a Buffer in binary, at half the size of its text.
const parameter = (value: unknown): unknown => (Buffer.isBuffer(value) ? value : encode(value));

/** `vacuum`, `create index concurrently` and procedures that commit must be sent alone. */
const MUST_BE_ALONE = new Set(['25001', '2D000']);

export class PostgresLink implements Link {
  pooled = false;
  readonly #shared: Shared;
  readonly #watch = new PostgresWatch(() => internals.runningText(this.native));
  /** Which protocol Tenon's own statement uses, while one is being answered. */
  #own: 'simple' | 'extended' | undefined;
  #spoiled = false;
  #limit: number;
  /** The count of undos when the limit was set, if a rollback would take it back. */
  #limitAt: number | undefined;

  constructor(
    readonly native: Client,
    shared: Shared,
  ) {
    this.#shared = shared;
    this.#limit = shared.timeout;
  }

  get inTransaction(): boolean {
    return this.#watch.status !== 'I';
  }

  get endings(): number {
    return this.#watch.endings;
  }

  get unsettled(): boolean {
    return internals.isAnswering(this.native);
  }

  get answering(): boolean {
    return this.unsettled;
  }

  get tampered(): boolean {
    return this.#spoiled || (this.#watch.tampered && !this.pooled);
  }

  async open(): Promise<void> {
    const { native } = this;
    const watch = this.#watch;
    internals.follow(native, watch, (tag) => {
      watch.complete(tag);
      if (tag === 'RESET') this.#limit = NaN;
      if (this.#own) return;
      watch.tampered = true;
      watch.sending(internals.runningText(native));
    });
    await native.connect();
    internals.checkConnected(native, watch);
    internals.endCopies(native, () => this.#own === 'extended' && (this.#spoiled = true));
    // A pooler makes up the process id that it gives a client.
    this.pooled =
      this.#shared.pooler ??
      Number(await this.#value('select pg_backend_pid()')) !== internals.processIdOf(native);
    if (this.pooled) this.#shared.pooler = true;
    await this.restore();
    if (this.#shared.writable && (await this.readOnly()))
      throw new Error('the server is read-only');
  }

  settle(): Promise<void> {
    if (!this.unsettled) return Promise.resolve();
    return new Promise((resolve) => this.native.once('drain', resolve));
  }

  async restore(): Promise<boolean> {
    const { session, timeout } = this.#shared;
    if (!this.pooled || this.inTransaction) {
      await this.script(session.statements(timeout, this.pooled).join('; '));
    }
    this.#noteLimit(timeout);
    this.#watch.tampered = this.inTransaction;
    return !this.#spoiled && !this.#watch.forgot;
  }

  async readOnly(): Promise<boolean> {
    return (await this.#value('show transaction_read_only')) === 'on';
  }

  limit(ms: number, afresh?: boolean): Promise<void> | undefined {
    const watch = this.#watch;
    if (this.pooled && watch.status === 'I') return void this.#noteLimit(ms);
    const holds = this.#limitAt === undefined || this.#limitAt === watch.undos;
    // A failed transaction takes no setting, but the statement may be the one that rescues it.
    if ((ms === this.#limit && holds && !afresh) || watch.status === 'E') return undefined;
    const { tampered } = watch;
    this.#limit = NaN;
    const text = `set ${this.pooled ? 'local ' : ''}statement_timeout = ${timeoutValue(ms)}`;
    return this.script(text).then(() => {
      watch.tampered = tampered;
      this.#noteLimit(ms);
    });
  }

  run(
    text: string,
    values: readonly unknown[],
    arrays?: boolean,
    hints?: readonly number[],
  ): Promise<RunResult<unknown>> {
    this.#watch.sending(text, values);
    const send = (types?: readonly number[]): Promise<RunResult<unknown>> =>
      this.#send('extended', resultOf, (done) => {
        // pg copies a config object slowly, so plain text is sent where that is enough.
        const config = arrays ? ({ text, rowMode: 'array' } as QueryConfig) : text;
        const query = new this.#shared.Query(config, values.map(parameter), done as never);
        // The extended protocol takes one statement only, as other engines do. Values imply it.
        return values.length && !types
          ? query
          : Object.assign(query, { queryMode: 'extended', types });
      });
    return hints ? this.#shared.types.run(this, text, values, hints, send) : send();
  }

  describe(text: string, types: readonly number[]): Promise<Description> {
    const parameters: number[] = [];
    return this.#send(
      'extended',
      (answer: Answer) => ({ parameters, columns: resultOf(answer).columns }),
      (done) =>
        internals.asDescription(
          new this.#shared.Query(text, done as never),
          text,
          types,
          parameters,
        ),
    );
  }

  imitateTransaction(): Promise<() => Promise<unknown>> {
    return imitateTransaction(this, this.#watch.custom);
  }

  script(text: string): Promise<RunResult<unknown>> {
    this.#watch.sending(text);
    return this.#send(
      'simple',
      (answers: Answers) => scriptResult([answers].flat(), text),
      (done, prefix) => new this.#shared.Query(prefix + text, done as never),
    );
  }

  plain(query: PlainQuery): Promise<unknown> {
    // A pooler's next connection would not know the name.
    const config = { ...query, name: this.pooled ? undefined : query.name };
    const extended = config.name || config.values?.length || config.rows || config.queryMode;
    this.#watch.sending(config.text, config.values);
    return this.#send(
      extended ? 'extended' : 'simple',
      (answers: Answers) => answers,
      (done, prefix) =>
        new this.#shared.Query({ ...config, text: prefix + config.text } as never, done as never),
    );
  }

  onNotification(notify: Notify): void {
    this.native.on('notification', ({ channel, payload = '' }) => notify(channel, payload));
  }

  close(): Promise<void> {
    return this.native.end();
  }

  destroy(): void {
    internals.destroySocket(this.native);
  }

  #noteLimit(ms: number): void {
    this.#limit = ms;
    this.#limitAt = this.inTransaction ? this.#watch.undos : undefined;
  }

  async #value(text: string): Promise<unknown> {
    return Object.values((await this.script(text)).rows[0]!)[0];
  }

  #send<T>(protocol: 'simple' | 'extended', read: (answer: never) => T, build: Build): Promise<T> {
    return this.pooled && !this.inTransaction
      ? this.#sendWithSettings(protocol, build).then(read as (answers: Answers) => T)
      : this.#submit(protocol, read, build);
  }

  /** Behind a pooler, each transaction may get another connection, so it brings its settings. */
  async #sendWithSettings(protocol: 'simple' | 'extended', build: Build): Promise<Answers> {
    const { session, timeout } = this.#shared;
    const limit = Number.isNaN(this.#limit) ? timeout : this.#limit;
    const sets = protocol === 'simple' ? session.statements(limit, true) : undefined;
    const before = this.#watch.completed + (sets?.length ?? 1);
    const same = (answers: Answers): Answers => answers;
    this.#noteLimit(limit);
    try {
      if (!sets) {
        const prelude = session.query(limit);
        return await this.#submit(protocol, same, (done) =>
          internals.withPrelude(build(done, ''), prelude),
        );
      }
      const all = await this.#submit(protocol, same, (done) => build(done, `${sets.join(';')};`));
      const own = (all as Answer[]).slice(sets.length);
      return own.length > 1 ? own : (own[0] ?? { rows: [], fields: [] });
    } catch (error) {
      const { code = '' } = error as NodeJS.ErrnoException;
      if (!MUST_BE_ALONE.has(code) || this.#watch.completed > before) throw error;
      await this.settle();
      if (this.inTransaction) throw error;
      // Nothing of it has taken effect. Only Tenon's own deadline holds for it now.
      this.#limit = NaN;
      return this.#submit(protocol, same, build);
    }
  }

  #submit<T>(
    protocol: 'simple' | 'extended',
    read: (answer: never) => T,
    build: Build,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      const query = build((error, answer) => {
        this.#own = undefined;
        if (error) return reject(error);
        try {
          resolve(read(answer as never));
        } catch (failure) {
          reject(failure);
        }
      }, '');
      this.#own = protocol;
      this.native.query(query);
    });
  }
}
