// `enqueue` stores an input of the job's schema, with the defaults that have a place in it. Each
// attempt applies the schema of its own release to that. Nothing can tell whether what the schema
// then makes came from the data or from the clock, so the first attempt saves its whole result for
// the later ones. Two results are never mixed, since that pairs values that do not belong together.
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

const hasFields = (value: unknown): value is Record<string, unknown> =>
  isPlain(value) || (!!value && Object.getPrototypeOf(value) === null);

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

type Copies = Map<unknown, object>;

/** Gives `copy` a field that is a getter until something reads it. */
function watch(copy: object, key: string, part: () => unknown, enumerable: boolean): void {
  const get = (): unknown => {
    const read = { value: part(), enumerable: true, writable: true, configurable: true };
    Reflect.defineProperty(copy, key, read);
    return read.value;
  };
  Object.defineProperty(copy, key, { get, enumerable, configurable: true });
}

/** A copy that shows which of its fields were read. */
function watched(value: unknown, copies: Copies): unknown {
  if (copies.has(value)) return copies.get(value);
  if (!hasFields(value) && !Array.isArray(value)) return value;
  const copy: object = Array.isArray(value)
    ? new Array<unknown>(value.length)
    : Object.create(Object.getPrototypeOf(value));
  copies.set(value, copy);
  for (const [key, part] of Object.entries(value))
    if (Array.isArray(value)) Reflect.set(copy, key, watched(part, copies));
    else watch(copy, key, () => watched(part, copies), true);
  return copy;
}

/** The input with the defaults that the schema reads, and without the fields that it drops. */
async function asRead(
  kind: Kind,
  input: unknown,
  result: unknown,
  maxSize: number,
): Promise<unknown> {
  const copies: Copies = new Map();
  const data = watched(input ?? result, copies);
  // Only at the top. Further in, a sort or a choice may have put another object at the same place.
  if (hasFields(input) && Object(result) === result && !ArrayBuffer.isView(result))
    for (const [key, part] of Object.entries(result as object))
      if (input[key] === undefined && part !== undefined)
        watch(data as object, key, () => watched(part, copies), false);
  // This reads what the schema passed on unread, unless an instance hides it in a private field.
  const isAllSeen = isStorable(await validated(kind, data), maxSize);
  // What a transform left unread in an untyped value, it may read later or in the next release.
  const isStable = await gives(kind, result, result);
  for (const copy of copies.values()) {
    const dropsUnread = isAllSeen && (isStable || copy === data);
    for (const [key, field] of Object.entries(Object.getOwnPropertyDescriptors(copy)))
      if (field.get && (dropsUnread || !field.enumerable)) Reflect.deleteProperty(copy, key);
  }
  return data;
}

async function gives(kind: Kind, data: unknown, result: unknown): Promise<boolean> {
  try {
    return isDeepStrictEqual(await validated(kind, data), result);
  } catch {
    // A transform's output is seldom fit to be its input.
    return false;
  }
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

function pathsIn(whole: unknown): Set<string> {
  const paths = new Set<string>();
  walk(whole, (path) => !!paths.add(path));
  return paths;
}

/** Whether `result` lacks a field of `read`, or has one at the top that the schema does not read. */
function isRenamed(read: unknown, result: unknown): boolean {
  const kept = pathsIn(result);
  if ([...pathsIn(read)].some((path) => !kept.has(path))) return true;
  return hasFields(result) && Object.keys(result).some((key) => !(key in Object(read)));
}

/** The input with its defaults and no stray fields, if that gives the same result. */
async function completed(
  kind: Kind,
  input: unknown,
  result: unknown,
  maxSize: number,
): Promise<unknown> {
  const read = await asRead(kind, input, result, maxSize).catch(() => result);
  // Only the result has the nested defaults, and one from the clock must hold the time of this call.
  for (const data of isRenamed(read, result) ? [read, result] : [result, read])
    if ((await gives(kind, data, result)) && isStorable(data, maxSize)) return data;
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

/** What a value holds, each with its step in a path. The items of a collection share one step. */
function partsOf(value: unknown): [step: string, part: unknown][] {
  if (value instanceof Map) return [...value].flatMap(([key, item]) => partsOf({ key, item }));
  if (Array.isArray(value) || value instanceof Set)
    return Object.values(value instanceof Set ? [...value] : value).map((item) => ['', item]);
  return hasFields(value)
    ? Object.entries(value).map(([key, part]) => [JSON.stringify(key), part])
    : [];
}

/** Tells `see` of a value, and of its parts if `see` returns true. `size` is a collection's. */
function walk(whole: unknown, see: (path: string, type: string, size?: number) => boolean): void {
  const seen = new Set<unknown>();
  const visit = (value: unknown, path: string): void => {
    const isNothing = value === undefined || value === null;
    const type = String(isNothing ? value : Object.getPrototypeOf(value)?.constructor?.name);
    const isSized = value instanceof Set || value instanceof Map;
    const size = Array.isArray(value) ? value.length : isSized ? value.size : undefined;
    if (!see(path, type, size) || typeof value !== 'object' || seen.has(value)) return;
    seen.add(value);
    for (const [step, part] of partsOf(value)) visit(part, `${path}/${step}`);
  };
  visit(whole, '');
}

/** Whether a handler that expects the fields and types of `result` can take `saved`. */
function canReplace(saved: unknown, result: unknown): boolean {
  const counts = new Map<string, number>();
  const filled = new Set<string>();
  let spareItems = 0;
  walk(saved, (path, type, size) => {
    counts.set(`${path} ${type}`, (counts.get(`${path} ${type}`) ?? 0) + 1);
    if (size !== 0) filled.add(path);
    spareItems += size ?? 0;
    return true;
  });
  let fits = true;
  walk(result, (path, type, size) => {
    const count = counts.get(`${path} ${type}`);
    if (count === undefined) return (fits = false);
    counts.set(`${path} ${type}`, count - 1);
    spareItems -= size ?? 0;
    // An empty list fits whatever its items would be.
    return filled.has(path);
  });
  // With as many items in both, a field that is now more frequent is missing from a saved item.
  return fits && (spareItems !== 0 || [...counts.values()].every((count) => count >= 0));
}

/** Throws if this release's schema refuses the data. */
export function restored(
  kind: Kind,
  stored: Stored,
  maxSize: number,
): Restored | Promise<Restored> {
  const given = decode(stored);
  return then(validated(kind, given), (data): Restored => {
    const saved = stored.made && valueOf(stored.made);
    if (stored.made && canReplace(saved, data)) return { data: saved };
    if ((!stored.made && isSame(data, given)) || !isStorable(data, maxSize)) return { data };
    return { data, next: { ...stored, made: textOf(data) } };
  });
}
