import { TenonError } from '@tenon/core/kit';
import type { Statement } from 'better-sqlite3';
import { quoteName } from '../../text/syntax.js';
import { DECIMAL_TYPE, decimalText, scaleOf } from './values.js';

const DECIMAL = /^\s*([+-]?)(\d*)(?:\.(\d*))?\s*$/;
const SAFE_DIGITS = 15;
const REFUSAL = 'tenon_rounded:';

const COLUMNS = `select t.schema, t.name as "table", c.name, c.type
  from pragma_table_list t, pragma_table_info(t.name, t.schema) c
  where t.type = 'table' and instr(lower(?), lower(t.name))`;

type Column = Record<'schema' | 'table' | 'name' | 'type', string>;

const quoted = (name: string): string => quoteName(name, 'sqlite');
const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** Whether SQLite would change any digit of `text`, up to `scale` places after the point. */
function rounds(text: string, scale = Infinity): boolean {
  const [, sign, whole = '', fraction] = DECIMAL.exec(text) ?? [];
  if (sign === undefined) return false;
  // With no point, it is stored as a 64-bit integer if it fits one.
  if (fraction === undefined && whole.length < 40) {
    const integer = BigInt(sign + (whole || 0));
    if (BigInt.asIntN(64, integer) === integer) return false;
  }
  const significant = (whole: string, fraction = ''): string => {
    const places = fraction.slice(0, scale);
    let end = places.length;
    while (places[end - 1] === '0') end--;
    return `${whole.replace(/^0+/, '')}.${places.slice(0, end)}`;
  };
  const [stored, places] = decimalText(Math.abs(Number(text))).split('.');
  return significant(whole, fraction) !== significant(stored!, places);
}

/** Whether a bound value is a decimal that a double cannot stand for. */
export const isLongDecimal = (value: unknown): value is string =>
  typeof value === 'string' && value.length > SAFE_DIGITS && rounds(value);

/**
 * Runs a write that binds `long` decimals, and undoes it if one lands rounded in a decimal column.
 * Only SQLite knows where a value lands, so triggers watch those columns while the write runs.
 */
export function refusingRounded<T>(
  compile: (text: string) => Statement,
  text: string,
  long: readonly string[],
  write: () => T,
): T {
  const triggers: string[] = [];
  try {
    for (const { schema, table, name, type } of compile(COLUMNS).all(text) as Column[]) {
      // A server drops the places beyond the column's scale too.
      const lossy = DECIMAL_TYPE.test(type) ? long.filter((one) => rounds(one, scaleOf(type))) : [];
      if (!lossy.length) continue;
      const list = lossy.map((one) => `cast(${literal(one)} as numeric)`).join();
      for (const event of ['insert', `update of ${quoted(name)}`]) {
        const trigger = `tenon_decimal_${triggers.length}`;
        compile(`create temp trigger ${trigger} after ${event} on ${quoted(schema)}.${quoted(table)}
          when new.${quoted(name)} in (${list})
          begin select raise(abort, ${literal(`${REFUSAL}${table}.${name}`)}); end`).run();
        triggers.push(trigger);
      }
    }
    return write();
  } catch (error) {
    const { message } = error as Error;
    if (!message.startsWith(REFUSAL)) throw error;
    throw new TenonError(
      'SQL_INVALID_VALUE',
      `SQLite would round the value for ${message.slice(REFUSAL.length)}, since it keeps ${SAFE_DIGITS} digits of a decimal. Round it first, or use a text column.`,
    );
  } finally {
    for (const trigger of triggers) compile(`drop trigger if exists temp.${trigger}`).run();
  }
}
