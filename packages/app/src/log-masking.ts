import { isSecretField, scrub } from '@tenon/core/kit';

// Node's requests and responses keep their headers in these too, with no field names to go by.
const RAW_HEADERS = /^(rawHeaders|rawTrailers|_header)$/;
const DEEPEST = 12;
// Objects that point at each other, as an ORM's do, have too many paths to follow further.
const DEEPEST_IN_CIRCLES = 5;

/** One line's way through its fields. */
interface Walk {
  readonly outer: object[];
  deepest: number;
}

/** Only these fields are logged, since drivers hang whole connection settings on their errors. */
function describe(error: Error, walk: Walk): object {
  const {
    name,
    message,
    stack = '',
    cause,
    code,
    errors,
  } = error as NodeJS.ErrnoException & AggregateError;
  return {
    type: name,
    code,
    message: scrub(String(message)),
    stack: scrub(String(stack)),
    cause: cause instanceof Error || typeof cause === 'string' ? mask(cause, walk) : undefined,
    errors: error instanceof AggregateError ? mask(errors, walk) : undefined,
  };
}

function mask(value: unknown, walk: Walk): unknown {
  if (typeof value === 'string') return scrub(value);
  if (typeof value !== 'object' || !value || ArrayBuffer.isView(value)) return value;
  const { outer } = walk;
  if (outer.includes(value)) {
    walk.deepest = DEEPEST_IN_CIRCLES;
    return '[Circular]';
  }
  if (outer.length >= walk.deepest) return '[Too deep]';
  outer.push(value);
  try {
    return copy(value, walk);
  } catch (error) {
    // A getter or a `toJSON` that throws must not fail the code that logs.
    if (outer.length === 1) throw error;
    return '[Unreadable]';
  } finally {
    outer.pop();
  }
}

const isHidden = (name: string, value: unknown): boolean =>
  value !== undefined &&
  typeof value !== 'boolean' &&
  (isSecretField(name, value) || RAW_HEADERS.test(name));

function copy(value: object, walk: Walk): unknown {
  if (value instanceof Error) return describe(value, walk);
  if (Array.isArray(value)) return value.map((item) => mask(item, walk));
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === 'function' && walk.outer.length > 1) {
    const json: unknown = toJSON.call(value);
    if (json !== value) return mask(json, walk);
  }
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [
      name,
      isHidden(name, item) ? '***' : mask(item, walk),
    ]),
  );
}

/** A copy of a log line's fields with no secret in it, at any depth. */
export const maskFields = (fields: object): Record<string, unknown> =>
  mask(fields, { outer: [], deepest: DEEPEST }) as Record<string, unknown>;
