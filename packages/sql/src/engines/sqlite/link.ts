import type { Database, Statement } from 'better-sqlite3';
import type { RunResult } from '../../database.js';
import { mask } from '../../text/lexer.js';
import { turnIfDue } from '../event-loop.js';
import { noRows, type Description, type Link } from '../driver.js';
import { isLongDecimal, refusingRounded } from './decimals.js';
import { watch } from './internals.js';
import { orphansOf } from './orphans.js';
import { converterOf, encode } from './values.js';
import { conversionsOf, convertRows, exactInteger } from '../values.js';

const CACHED_STATEMENTS = 200;
const RESTARTS = /(^|;)\s*(commit|end|rollback)(\s+transaction)?\s*;\s*begin\b/i;

/** The one connection of a SQLite database. It outlives any session, so opening it cleans it. */
export class SqliteLink implements Link {
  readonly unsettled = false;
  endings = 0;
  tampered = false;
  readonly #statements = new Map<string, Statement>();
  readonly #compile: (text: string) => Statement;
  readonly #lastRowId: Statement;
  /** Loops over rows that were begun on the driver's object. One left open blocks all writes. */
  readonly #loops = new Set<Iterator<unknown>>();
  #pragmas = 'pragma foreign_keys = on; pragma query_only = off';

  constructor(readonly native: Database) {
    const prepare = watch(native, {
      running: (script) => {
        // No transaction can begin inside another, so one that begins now is a new one.
        if (!this.inTransaction || (script && RESTARTS.test(mask(script, 'sqlite'))))
          this.endings++;
      },
      looping: (loop) => this.#loops.add(loop),
    });
    this.#compile = (text) => prepare(text).safeIntegers();
    this.#lastRowId = this.#compile('select last_insert_rowid()').pluck();
  }

  get inTransaction(): boolean {
    return this.native.inTransaction;
  }

  async open(): Promise<void> {
    this.abandon();
    if (this.inTransaction) this.native.exec('rollback');
    await this.restore();
  }

  expose(): void {
    this.tampered = true;
  }

  abandon(): void {
    for (const loop of this.#loops) loop.return?.();
    this.#loops.clear();
  }

  async settle(): Promise<void> {}

  async restore(): Promise<boolean> {
    this.native.exec(this.#pragmas);
    // Inside a transaction, SQLite ignores a change to foreign_keys.
    this.tampered = this.inTransaction;
    return true;
  }

  keep(): void {
    this.#pragmas = ['foreign_keys', 'query_only']
      .map((name) => `pragma ${name} = ${this.#compile(`pragma ${name}`).pluck().get()}`)
      .join('; ');
  }

  async run(text: string, values: readonly unknown[], arrays = false): Promise<RunResult<unknown>> {
    const turn = turnIfDue();
    try {
      return this.#run(text, values, arrays);
    } finally {
      // Only the answer waits, so that the link's state is never behind what it was sent.
      if (turn) await turn;
    }
  }

  #run(text: string, given: readonly unknown[], arrays: boolean): RunResult<unknown> {
    const values = given.map(encode);
    const statement = this.#prepare(text);
    if (statement.readonly || !values.some(isLongDecimal))
      return this.#execute(statement, values, arrays);
    return refusingRounded(this.#compile, text, values.filter(isLongDecimal), () =>
      this.#execute(statement, values, arrays),
    );
  }

  #execute(statement: Statement, values: unknown[], arrays: boolean): RunResult<unknown> {
    const text = statement.source;
    const inserts = !statement.readonly && /\b(insert|replace)\s+(or\s+\w+\s+)?into\b/i.test(text);
    // An upsert that updates leaves the id of some earlier insert in place.
    const before = inserts && /\bdo\s+update\b/i.test(text) ? this.#lastRowId.get() : undefined;
    const result = noRows();
    if (statement.reader) {
      result.rows = statement.raw(arrays).all(values);
      const columns = statement.columns();
      convertRows(result.rows, conversionsOf(columns, arrays, converterOf));
      result.columns = columns.map(({ name }) => name);
      if (!statement.readonly) result.affected = result.rows.length;
    } else result.affected = statement.run(values).changes;
    const id = inserts && result.affected ? this.#lastRowId.get() : before;
    if (id !== before) result.insertId = exactInteger(id as bigint);
    return result;
  }

  async script(text: string): Promise<RunResult<unknown>> {
    this.tampered ||= /\bpragma\b/i.test(text);
    const turn = turnIfDue();
    try {
      this.native.exec(text);
      return noRows();
    } finally {
      if (turn) await turn;
    }
  }

  async describe(text: string): Promise<Description> {
    const statement = this.#compile(text);
    return { columns: statement.reader ? statement.columns().map(({ name }) => name) : [] };
  }

  /** Only a real commit checks deferred keys, so this counts the rows that break them. */
  async imitateTransaction(): Promise<() => Promise<unknown>> {
    const before = await orphansOf(this, 'deferred');
    return async () => {
      const after = await orphansOf(this, 'deferred');
      if (after.count > before.count) throw new Error('FOREIGN KEY constraint failed');
    };
  }

  // The driver closes the engine.
  async close(): Promise<void> {}
  destroy(): void {}

  #prepare(text: string): Statement {
    const statements = this.#statements;
    let statement = statements.get(text);
    if (statement) return statement;
    // Some pragmas act when they are prepared.
    if (/\bpragma\b/i.test(text)) {
      this.tampered = true;
      return this.#compile(text);
    }
    if (statements.size === CACHED_STATEMENTS) statements.clear();
    statements.set(text, (statement = this.#compile(text)));
    return statement;
  }
}
