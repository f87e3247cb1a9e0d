import type { Connection } from 'mysql2';
import { isBytes } from '../values.js';
import { unprepare } from './internals.js';

/** Tells apart the values that are sent as different types. A null fits any. */
function kindOf(value: unknown): string | undefined {
  if (value === null || value === undefined) return undefined;
  switch (typeof value) {
    case 'number':
      return Number.isSafeInteger(value) ? 'integer' : 'double';
    case 'bigint':
      if (BigInt.asIntN(64, value) === value) return 'integer';
      return BigInt.asUintN(64, value) === value ? 'unsigned' : 'decimal';
    case 'object':
      if (value instanceof Date) return 'date';
      return isBytes(value) ? 'bytes' : 'string';
    default:
      return typeof value;
  }
}

/**
 * MySQL, unlike MariaDB, keeps the types that a prepared statement was run with, and converts later
 * values to them: after `json_set(doc, '$.a', ?)` has had a number, text is stored as 0. So a
 * statement is prepared afresh when a value changes its type.
 */
export class MysqlPrepared {
  readonly #kinds = new Map<string, (string | undefined)[]>();

  constructor(private readonly native: Connection) {}

  /** Call before `text` is run with `values`. */
  fit(text: string, values: readonly unknown[]): void {
    const kinds = this.#kinds.get(text);
    const fits = (value: unknown, i: number): boolean => {
      const kind = kindOf(value);
      return !kind || (kinds![i] ??= kind) === kind;
    };
    if (kinds && values.every(fits)) return;
    unprepare(this.native, text);
    this.#kinds.set(text, values.map(kindOf));
    if (this.#kinds.size > this.native.config.maxPreparedStatements!) {
      this.forget(this.#kinds.keys().next().value!);
    }
  }

  /** Call when someone else has run `text`, with values of any type. */
  forget(text: string): void {
    this.#kinds.delete(text);
  }
}
