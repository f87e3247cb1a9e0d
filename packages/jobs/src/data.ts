// A job's schema is applied when it is enqueued, and again before each attempt. So what is stored
// must give the same result every time. The first of these that does is chosen:
//
// 1. The result itself, which has its defaults and no stray fields.
// 2. The input with the result's defaults put in, for a schema that also transforms.
// 3. The input, with the result beside it if the schema generated some of that.
import { isDeepStrictEqual } from 'node:util';
import { TenonError, type StandardSchema } from '@tenon/core';
import { messageOf } from '@tenon/core/kit';
import { decode, textOf, TooLarge, valueOf, type Stored } from './format.js';
import type { Kind } from './kind.js';

/** Just under the longest string that PostgreSQL's jsonb holds. */
const MOST_BYTES = 250_000_000;

const invalid = ({ name }: Kind, why: string): Error =>
  new TenonError('JOB_INVALID_DATA', `The data of ${name} is not valid: ${why}`);

type Verdict = Awaited<ReturnType<StandardSchema['~standard']['validate']>>;

/** Goes on at once unless it must wait. With async hooks on, promises are most of a job's cost. */
const then = <A, B>(value: A | Promise<A>, next: (value: A) => B | Promise<B>): B | Promise<B> =>
  value instanceof Promise ? value.then(next) : next(value);

function accepted(kind: Kind, verdict: Verdict): unknown {
  if (!verdict.issues) return verdict.value;
  const faults = Array.from(verdict.issues.slice(0, 5), ({ path = [], message }) => {
    const names = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
    return names.length ? `${names.join('.')}: ${message}` : message;
  });
  throw invalid(kind, faults.join('; '));
}

/** The schema's result, or a promise of it. */
export function validated(kind: Kind, data: unknown): unknown {
  if (kind.schema)
    return then(kind.schema['~standard'].validate(data), (verdict) => accepted(kind, verdict));
  if (data !== undefined) throw invalid(kind, 'the job has no schema, so it takes none.');
  return undefined;
}

/** What a handler gets, or a promise of it. */
export const restored = (kind: Kind, stored: Stored): unknown =>
  then(validated(kind, decode(stored)), (data) =>
    stored.result === undefined ? data : valueOf(stored.result),
  );

const isPlain = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && !!value && Object.getPrototypeOf(value) === Object.prototype;

/** The usual result of a schema, and far quicker to see than deep equality. */
function isShallowCopy(result: unknown, input: unknown): boolean {
  if (!isPlain(result) || !isPlain(input)) return false;
  for (const key in result) if (!Object.is(result[key], input[key])) return false;
  for (const key in input) if (!(key in result)) return false;
  return true;
}

/**
 * A copy of `input`, with the fields that only `result` has. Each is hidden until the schema reads
 * it, which tells a default from a field that a transform adds.
 */
function withDefaults(input: unknown, result: unknown): unknown {
  if (input === undefined || Object.is(input, result)) return result;
  if (Array.isArray(input) && Array.isArray(result))
    return input.map((item, i) => withDefaults(item, result[i]));
  if (!isPlain(input) || Object(result) !== result) return input;
  const copy = { ...input };
  for (const [key, value] of Object.entries(result as Record<string, unknown>)) {
    const get = (): unknown => Object.defineProperty(copy, key, { value, enumerable: true })[key];
    if (Object.hasOwn(input, key)) copy[key] = withDefaults(input[key], value);
    else Object.defineProperty(copy, key, { get, configurable: true });
  }
  return copy;
}

function checkedText(kind: Kind, value: unknown, maxSize: number): string {
  try {
    return textOf(value, Math.min(maxSize, MOST_BYTES));
  } catch (error) {
    const { path = '' } = Object(error) as { path?: string };
    if (!(error instanceof TooLarge)) throw invalid(kind, `${messageOf(error)}, at data${path}.`);
    const limit = maxSize > MOST_BYTES ? `${MOST_BYTES}` : `maxSize, which is ${maxSize}`;
    throw new TenonError(
      'JOB_TOO_LARGE',
      `The data of ${kind.name} is over ${limit} bytes. Pass an id in its place.`,
    );
  }
}

function isStorable(value: unknown, maxSize: number): boolean {
  try {
    return !!textOf(value, maxSize);
  } catch {
    return false;
  }
}

/** Checks data, and gives what to store. */
export const storedOf = (kind: Kind, input: unknown, maxSize: number): Stored | Promise<Stored> =>
  then(validated(kind, input), (result) =>
    isShallowCopy(result, input) || isDeepStrictEqual(result, input)
      ? { version: 1, data: checkedText(kind, result, maxSize) }
      : storedOfChanged(kind, input, result, maxSize),
  );

async function storedOfChanged(
  kind: Kind,
  input: unknown,
  result: unknown,
  maxSize: number,
): Promise<Stored> {
  const storing = (data: unknown): Stored => ({
    version: 1,
    data: checkedText(kind, data, maxSize),
  });
  const givesResult = async (data: unknown): Promise<boolean> => {
    try {
      return isDeepStrictEqual(await validated(kind, data), result);
    } catch {
      return false;
    }
  };
  if (await givesResult(result)) return storing(result);
  const stored = storing(input);
  const filled = withDefaults(input, result);
  const isFilled = await givesResult(filled);
  const hasDefaults = !isDeepStrictEqual(filled, input);
  if (isFilled && !hasDefaults) return stored;
  if (isFilled && isStorable(filled, maxSize)) return storing(filled);
  // A default that reads the clock would give the same again, this soon.
  const isRepeatable = await givesResult(input);
  if (isRepeatable && !hasDefaults) return stored;
  if (isStorable(result, maxSize)) return { ...stored, result: textOf(result) };
  if (isRepeatable || !hasDefaults) return stored;
  throw invalid(
    kind,
    'its schema gives another result each time, which cannot be stored. Pass the generated value in.',
  );
}
