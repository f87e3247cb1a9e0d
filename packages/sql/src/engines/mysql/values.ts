import type { ConnectionOptions, FieldPacket, QueryOptions, TypedParameter } from 'mysql2';
import { parseJson } from '../json.js';
import { utcDate } from '../timestamps.js';
import {
  asBuffer,
  conversionsOf,
  exactInteger,
  isBytes,
  objectText,
  type Conversion,
} from '../values.js';

const [TINY, FLOAT, DOUBLE, TIMESTAMP, LONGLONG, DATETIME, JSON_TYPE] = [1, 4, 5, 7, 8, 12, 245];
/** A column's `decimals` from here up means that it has no fixed number of them. */
const NOT_FIXED = 31;
const MOST_DECIMAL_DIGITS = 65;

/** BOOLEAN is another name for TINYINT(1), which can hold other numbers too. */
const boolean = (value: number): unknown => (value === 0 || value === 1 ? !!value : value);

/** The shortest decimal that is this 32-bit float, as PostgreSQL writes one. */
function shortestFloat(value: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

export function cannotStore(value: unknown): string | undefined {
  if (value === Infinity || value === -Infinity) return 'infinite, which MySQL cannot store';
  const year = value instanceof Date ? value.getUTCFullYear() : 0;
  return year < 0 || year > 9999 ? 'a Date outside the years 0 to 9999' : undefined;
}

/** Binds and reads values, leaving alone what the user's own driver options decide. */
export class MysqlValues {
  /** No other character set was asked for. */
  readonly utf8: boolean;
  /** mysql2 reads the values. A user's `typeCast` counts on text, where a statement binds none. */
  readonly casts: boolean;
  readonly #dates: boolean;
  readonly #json: boolean;
  readonly #dateStrings: ConnectionOptions['dateStrings'];
  readonly #jsonStrings: boolean;

  constructor(
    private readonly typed: typeof TypedParameter,
    config: ConnectionOptions,
  ) {
    const casts = config.typeCast === undefined || config.typeCast === true;
    this.casts = casts;
    this.utf8 = !config.charset && !config.charsetNumber;
    this.#dates = casts && config.timezone === 'Z' && String(config.dateStrings) === 'DATE';
    this.#json = casts && !config.jsonStrings;
    // mysql2 takes a year below 100 for one in the 1900s, and rounds large integers in JSON.
    this.#dateStrings = this.#dates || (config.dateStrings ?? false);
    this.#jsonStrings = this.#json || !!config.jsonStrings;
  }

  query(sql: string, arrays = false): QueryOptions {
    return {
      sql,
      rowsAsArray: arrays,
      dateStrings: this.#dateStrings,
      jsonStrings: this.#jsonStrings,
    } as QueryOptions;
  }

  readonly encode = (value: unknown): never => this.#encode(value) as never;

  conversions(columns: readonly FieldPacket[], arrays?: boolean): Conversion[] {
    return conversionsOf(columns, arrays, this.#converterOf);
  }

  #encode(value: unknown): unknown {
    const { LONGLONG, NEWDECIMAL } = this.typed;
    // mysql2 would send a double or text, and the server would then do its sums in doubles.
    if (Number.isSafeInteger(value)) return LONGLONG(value as number);
    if (typeof value === 'bigint') {
      if (BigInt.asIntN(64, value) === value) return LONGLONG(value);
      if (BigInt.asUintN(64, value) === value) return LONGLONG.unsigned(value);
      const digits = String(value);
      return digits.replace('-', '').length > MOST_DECIMAL_DIGITS ? digits : NEWDECIMAL(digits);
    }
    if (typeof value !== 'object' || value === null || value instanceof Date) return value;
    return isBytes(value) ? asBuffer(value) : objectText(value);
  }

  readonly #converterOf = (field: FieldPacket): Conversion[1] | undefined => {
    const { columnType, decimals } = field;
    if (columnType === JSON_TYPE || field.extendedFormat === 'json') {
      return this.#json ? parseJson : undefined;
    }
    switch (columnType) {
      case LONGLONG:
        return exactInteger;
      case TINY:
        return field.columnLength === 1 ? boolean : undefined;
      case TIMESTAMP:
      case DATETIME:
        return this.#dates ? utcDate : undefined;
      case FLOAT:
      case DOUBLE:
        if (!this.casts) return undefined;
        if (decimals < NOT_FIXED) return (value: number) => Number(value.toFixed(decimals));
        return columnType === FLOAT ? shortestFloat : undefined;
      default:
        return undefined;
    }
  };
}
