import { TenonError } from '@tenon/core/kit';
import type { Driver } from './engines/driver.js';
import { Hinted } from './hinted.js';
import { excerpt, invalid, Sql, type Compiled } from './statement.js';
import { faultOf } from './unbindable.js';

// The wire protocols count values in 16 bits. PGlite reads the count as signed.
const MOST_VALUES = 32_766;
const MOST_VALUES_ON_A_SERVER = 65_535;

export interface Bound extends Compiled {
  /** The OID that each value was hinted with, or 0. Missing if none was. */
  readonly hints?: readonly number[] | undefined;
}

/** Compiles a statement, and refuses what no engine should be sent. */
export function bind(statement: Sql, driver: Driver): Bound {
  if (!(statement instanceof Sql)) {
    throw invalid('A statement must be made with the sql tag, which binds values: sql`select 1`.');
  }
  const compiled = statement.compile(driver.dialect);
  const { text, values } = compiled;
  const most = driver.embedded ? MOST_VALUES : MOST_VALUES_ON_A_SERVER;
  if (values.length > most) {
    throw new TenonError(
      'SQL_TOO_MANY_VALUES',
      `This database binds at most ${most} values, not ${values.length}. Send them in batches: ${excerpt(text)}`,
    );
  }
  let hints = false;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    hints ||= value instanceof Hinted;
    const fault = faultOf(bare(value), driver);
    if (fault) {
      throw new TenonError('SQL_INVALID_VALUE', `Value ${i + 1} ${fault}. In: ${excerpt(text)}`);
    }
  }
  if (!hints) return compiled;
  return { text, values: values.map(bare), hints: values.map(hintOf) };
}

const bare = (value: unknown): unknown => (value instanceof Hinted ? value.value : value);
const hintOf = (value: unknown): number => (value instanceof Hinted ? value.oid : 0);
