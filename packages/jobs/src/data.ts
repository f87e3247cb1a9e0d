// `enqueue` stores an input of the job's schema, with the defaults that have a place in it. Each
// attempt applies the schema of its own release to that. Nothing can tell whether a value that the
// schema then makes came from the data or from the clock, so all such values are saved by the first
// attempt, and later attempts are given them.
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

const isPlain = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && !!value && Object.getPrototypeOf(value) === Object.prototype;

/** The usual result of a schema, and far quicker to see than deep equality. */
function isShallowCopy(result: unknown, input: unknown): boolean {
  if (!isPlain(result) || !isPlain(input)) return false;
  for (const key in result)
    if (!(key in input) || !Object.is(result[key], input[key])) return false;
  for (const key in input) if (!(key in result)) return false;
  return true;
}

const isSame = (result: unknown, input: unknown): boolean =>
  isShallowCopy(result, input) || isDeepStrictEqual(result, input);

/**
 * The fields of both, with the values of `base` first. One that only one side has is hidden until
 * the schema reads it, so that neither a stray field nor one that a transform adds is stored.
 */
function merged(base: unknown, other: unknown): unknown {
  if (base === undefined || Object.is(base, other)) return other;
  if (Array.isArray(other))
    return Array.isArray(base) ? base.map((item, i) => merged(item, other[i])) : base;
  if (!isPlain(base) || Object(other) !== other) return base;
  const rest = other as Record<string, unknown>;
  const copy: Record<string, unknown> = {};
  for (const [key, value] of Object.entries({ ...rest, ...base })) {
    const show = (shown: unknown): unknown =>
      Object.defineProperty(copy, key, {
        value: shown,
        enumerable: true,
        writable: true,
        configurable: true,
      })[key];
    if (Object.hasOwn(base, key) && Object.hasOwn(rest, key)) show(merged(value, rest[key]));
    else Object.defineProperty(copy, key, { get: () => show(value), configurable: true });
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

/** The input with its defaults and no stray fields, if that gives the same result. */
async function completed(
  kind: Kind,
  input: unknown,
  result: unknown,
  maxSize: number,
): Promise<unknown> {
  for (const data of [merged(result, input), merged(input, result), result]) {
    try {
      const again = await validated(kind, data);
      if (isDeepStrictEqual(again, result) && isStorable(data, maxSize)) return data;
    } catch {
      // A transform's output is seldom fit to be its input.
    }
  }
  return input;
}

/** Checks data, and gives what to store. */
export const storedOf = (kind: Kind, input: unknown, maxSize: number): Stored | Promise<Stored> =>
  then(validated(kind, input), (result) =>
    then(
      isSame(result, input) ? result : completed(kind, input, result, maxSize),
      (data): Stored => ({ version: 1, data: checkedText(kind, data, maxSize) }),
    ),
  );

/** The data of one attempt. */
export interface Restored {
  readonly data: unknown;
  /** What must replace the stored form before the handler is called. */
  readonly next?: Stored | undefined;
}

/** The type of a value, and of each field in it. The items of a list share one path. */
function typesIn(whole: unknown): Set<string> {
  const types = new Set<string>();
  const seen = new Set<object>();
  const visit = (value: unknown, path: string): void => {
    const isNothing = value === undefined || value === null;
    types.add(`${path} ${isNothing ? value : Object.getPrototypeOf(value)?.constructor?.name}`);
    if (!(isPlain(value) || Array.isArray(value)) || seen.has(value)) return;
    seen.add(value);
    for (const [key, part] of Object.entries(value))
      visit(part, `${path}/${isPlain(value) ? JSON.stringify(key) : ''}`);
  };
  visit(whole, '');
  return types;
}

/** Whether a handler that expects `value` can take `saved` in its place. */
function canReplace(saved: unknown, value: unknown): boolean {
  if (Array.isArray(saved) && !saved.length) return Array.isArray(value);
  const types = typesIn(saved);
  return [...typesIn(value)].every((type) => types.has(type));
}

/**
 * Puts back each value that an earlier attempt had in that field, and adds the new ones. A list is
 * one value, since a sort or a filter may have put another item at an index.
 */
function withMadeValues(result: unknown, stored: Stored, maxSize: number): Restored {
  const made = stored.made ? (valueOf(stored.made) as Map<string, unknown>) : new Map();
  const seen = new Map<object, unknown>();
  let hasNew = false;
  const visit = (value: unknown, given: unknown, path: string): unknown => {
    if (isPlain(value)) {
      if (seen.has(value)) return seen.get(value);
      seen.set(value, value);
      for (const [key, part] of Object.entries(value)) {
        const kept = visit(part, Object(given)[key], `${path}/${JSON.stringify(key)}`);
        if (Object.is(kept, part)) continue;
        // The schema's own object may be frozen, or shared between jobs.
        if (seen.get(value) === value) seen.set(value, { ...value });
        Object(seen.get(value))[key] = kept;
      }
      return seen.get(value);
    }
    if (isDeepStrictEqual(value, given)) return value;
    if (made.has(path) && canReplace(made.get(path), value)) return made.get(path);
    if (isStorable(value, maxSize)) {
      made.set(path, value);
      hasNew = true;
    }
    return value;
  };
  const data = visit(result, decode(stored), '');
  return { data, next: hasNew ? { ...stored, made: textOf(made) } : undefined };
}

/** Throws if this release's schema refuses the data. */
export function restored(
  kind: Kind,
  stored: Stored,
  maxSize: number,
): Restored | Promise<Restored> {
  const given = decode(stored);
  return then(validated(kind, given), (data) =>
    isSame(data, given) ? { data } : withMadeValues(data, stored, maxSize),
  );
}
