import { Sql, type Dialect } from '@tenon/sql';
import { errorAt, type Place } from '../errors.js';

const NAME = String.raw`[\p{L}_][\p{L}\d_]*`;
const ITEM = new RegExp(
  String.raw`^ *(${NAME}(\.${NAME}){0,3}|\d+(\.\d+)?)( +(asc|desc))?( +nulls +(first|last))? *$`,
  'iu',
);

/** The text for a `${}`, which goes into the SQL itself and so must be harmless. */
export function substitute(value: unknown, source: string, place: Place, dialect: Dialect): string {
  if (Number.isFinite(value) || typeof value === 'bigint') {
    // After a minus in the statement, another would start a comment.
    return (value as number) < 0 ? ` ${value}` : String(value);
  }
  if (value instanceof Sql) {
    const { text, values } = value.compile(dialect);
    if (!values.length) return text;
  } else if (typeof value === 'string' || Array.isArray(value)) {
    const items: unknown[] = typeof value === 'string' ? value.split(',') : value;
    const safe = (item: unknown): boolean =>
      Number.isFinite(item) || (typeof item === 'string' && ITEM.test(item));
    if (items.length && items.every(safe)) return items.join(',');
  }
  // The value is left out: it may be hostile, or a secret.
  const given = value === null ? 'is null' : 'is something else';
  throw errorAt(
    'MAPPER_UNSAFE_TEXT',
    place,
    `\${${source}} takes a number, or names with an optional asc or desc, but its value ${given}. Bind it with #{${source}}, or wrap trusted SQL in raw().`,
  );
}
