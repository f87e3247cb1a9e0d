import type { PGlite, Results } from '@electric-sql/pglite';
import type { RunResult } from '../../database.js';
import { copiesFromStdin } from '../../text/control.js';
import type { Description, Link, Notify, PlainQuery } from '../driver.js';
import { ParameterTypes } from '../postgres/hints/parameter-types.js';
import { resultOf, scriptResult } from '../postgres/answers.js';
import { imitateTransaction } from '../postgres/dialect.js';
import { PostgresSession } from '../postgres/session.js';
import { encode, encodeAsPg, parserOf } from '../postgres/values.js';
import { PostgresWatch } from '../postgres/watch.js';
import { turnIfDue } from '../event-loop.js';
import { Autovacuum } from './autovacuum.js';
import { Crash, wrapExchange } from './internals.js';

/** PGlite looks conversions up by type, and falls back on its own for a type that is missing. */
const forEveryType = <T>(pick: (oid: number) => T): Record<number, T> =>
  new Proxy({}, { get: (_, oid) => pick(Number(String(oid))) });

// PGlite's own conversions are replaced with the ones that a server's values go through.
const parsers = forEveryType(parserOf);
const serializers = forEveryType(() => String);
const SESSION = new PostgresSession().statements(0).join('; ');
const [PARSE, QUERY] = Buffer.from('PQ');

/** The one connection of a PGlite. It outlives any session, so opening it cleans it. */
export class PgliteLink implements Link {
  unsettled = false;
  answering = false;
  crash: Crash | undefined;
  readonly maintenance: Autovacuum;
  readonly #types = new ParameterTypes();
  readonly #watch = new PostgresWatch(() => Buffer.from(this.#statement).toString());
  #statement: Uint8Array = new Uint8Array();

  constructor(
    readonly native: PGlite,
    empty: boolean,
  ) {
    this.maintenance = new Autovacuum(native, empty);
    wrapExchange(native, (exchange) => async (message, options) => {
      if (message[0] === PARSE || message[0] === QUERY) {
        this.#statement = message;
        // It may come from the driver's object. Its text follows the message's kind and length.
        if (this.unsettled) this.#watch.sending(Buffer.from(message.subarray(5)).toString());
        const turn = turnIfDue();
        if (turn) {
          this.answering = true;
          await turn;
          this.answering = false;
        }
      }
      try {
        const answers = await exchange(message, options);
        for (const { name, text, parameterName } of answers as unknown as Record<
          string,
          string
        >[]) {
          if (name === 'commandComplete') this.#watch.complete(text!);
          else if (name === 'parameterStatus') this.#watch.reported(parameterName!);
        }
        return answers;
      } catch (error) {
        if (error instanceof Crash) this.crash ??= error;
        throw error;
      } finally {
        this.#watch.ready(this.inTransaction ? 'T' : 'I');
      }
    });
  }

  get inTransaction(): boolean {
    return !this.crash && !this.native.closed && this.native.isInTransaction();
  }

  get endings(): number {
    return this.#watch.endings;
  }

  get tampered(): boolean {
    return this.#watch.tampered;
  }

  async open(): Promise<void> {
    if (this.inTransaction) await this.native.exec('rollback');
    await this.restore();
  }

  expose(): void {
    this.unsettled = this.#watch.tampered = true;
  }

  /** PGlite runs calls in order, so this one waits for any that were not awaited. */
  async settle(): Promise<void> {
    await this.native.exec('');
  }

  async restore(): Promise<boolean> {
    await this.native.exec(SESSION);
    this.#watch.tampered = this.inTransaction;
    this.unsettled &&= this.inTransaction;
    return true;
  }

  async describe(text: string, types: readonly number[]): Promise<Description> {
    const found = await this.native.describeQuery(text, { paramTypes: [...types] });
    return {
      parameters: found.queryParams.map(({ dataTypeID }) => dataTypeID),
      columns: found.resultFields.map(({ name }) => name),
    };
  }

  imitateTransaction(): Promise<() => Promise<unknown>> {
    return imitateTransaction(this, this.#watch.custom);
  }

  async run(
    text: string,
    values: readonly unknown[],
    arrays?: boolean,
    hints?: readonly number[],
  ): Promise<RunResult<unknown>> {
    this.#sending(text, values);
    const rowMode = arrays ? 'array' : 'object';
    const send = (oids: readonly number[] = []): Promise<Results<unknown>> =>
      this.native.query(text, values.map(encode), {
        paramTypes: [...oids],
        rowMode,
        parsers,
        serializers,
      });
    return resultOf(await (hints ? this.#types.run(this, text, values, hints, send) : send()));
  }

  async script(text: string): Promise<RunResult<unknown>> {
    this.#sending(text);
    return scriptResult(await this.native.exec(text, { parsers }), text);
  }

  async plain({ text, values, rowMode, types }: PlainQuery): Promise<unknown> {
    this.#sending(text, values);
    const options = {
      rowMode: rowMode ?? ('object' as const),
      parsers: forEveryType((oid) => types.getTypeParser(oid, 'text')),
      serializers,
    };
    const answers = values?.length
      ? [await this.native.query(text, values.map(encodeAsPg), options)]
      : await this.native.exec(text, options);
    const results = answers.map(({ command = null, rowCount = null, rows, fields }) => ({
      command,
      rowCount,
      oid: command === 'INSERT' ? 0 : null,
      rows,
      fields: fields.map((field) => ({ ...field, format: 'text' })),
    }));
    return results.length > 1 ? results : results[0];
  }

  onNotification(notify: Notify): void {
    this.native.onNotification(notify);
  }

  // The driver closes the engine.
  async close(): Promise<void> {}
  destroy(): void {}

  #sending(text: string, values?: readonly unknown[]): void {
    // PGlite would wait for the data for ever, and nothing can interrupt it.
    if (copiesFromStdin(text)) throw new Error('COPY FROM STDIN has no source of data.');
    this.#watch.sending(text, values);
  }
}
