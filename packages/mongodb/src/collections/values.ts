import { BSON } from 'mongodb';
import { Tests } from './conditions.js';

// MongoDB's own limit.
const MAX_DEPTH = 100;
// More than a document of 16 MiB can hold, and it ends the walk of a value with shared parts.
const MAX_VALUES = 2_500_000;

export const isPlain = (value: unknown): value is Record<string, unknown> =>
  Object(value) === value && [Object.prototype, null].includes(Object.getPrototypeOf(value));

/** Whether an object has a field of its own with a value. */
export const has = (holder: unknown, name: string): boolean =>
  Object.hasOwn(Object(holder), name) && (holder as Record<string, unknown>)[name] !== undefined;

export const namesOf = (value: Record<string, unknown>): string[] =>
  Object.keys(value).filter((name) => value[name] !== undefined);

/** The names of fields, and the positions of items. */
export type Path = readonly (string | number)[];

export const valueAt = (root: unknown, path: Path): unknown =>
  path.reduce((at, step) => (has(at, `${step}`) ? Reflect.get(Object(at), step) : undefined), root);

export function put(root: unknown, path: Path, value: unknown): void {
  Reflect.set(Object(valueAt(root, path.slice(0, -1))), path.at(-1)!, value);
}

/** A copy of the lists and plain objects, which shares all else. */
export function copyOf<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copyOf) as T;
  if (!isPlain(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, one]) => [name, copyOf(one)])) as T;
}

/** Visits all but the lists and plain objects. `path` is reused, so a visitor that keeps it copies it. */
export function eachLeaf(
  value: unknown,
  visit: (leaf: unknown, path: string[]) => void,
  path: string[] = [],
): void {
  if (!Array.isArray(value) && !isPlain(value)) return visit(value, path);
  for (const name of Object.keys(value)) {
    path.push(name);
    eachLeaf((value as Record<string, unknown>)[name], visit, path);
    path.pop();
  }
}

const BSON_MARK = Symbol.for('@@mdb.bson.version');

// By the symbol, which JSON cannot forge, since an app may hold two copies of the bson package.
export const bsonTypeOf = (value: unknown): string | undefined =>
  Object(value) === value && BSON_MARK in (value as object)
    ? (value as BSON.BSONValue)._bsontype
    : undefined;

export const isScalar = (value: unknown): boolean =>
  ['string', 'number', 'boolean', 'bigint'].includes(typeof value) ||
  value instanceof Uint8Array ||
  (value instanceof Date && !Number.isNaN(value.getTime())) ||
  !/^$|RegExp|Code|M(in|ax)Key|DBRef/.test(bsonTypeOf(value) ?? '');

// UTF-8 has no way to write half of a surrogate pair.
const BROKEN_TEXT = /\p{Cs}/u;

function faultInScalar(value: unknown): string | undefined {
  if (typeof value === 'string' && BROKEN_TEXT.test(value))
    return 'has half of a surrogate pair, as when an emoji is cut in two';
  const big = bsonTypeOf(value) === 'Long' ? (value as BSON.Long).toBigInt() : value;
  if (typeof big === 'bigint' && BigInt.asIntN(64, big) !== big)
    return 'does not fit a signed 64-bit integer';
  return undefined;
}

const NOT_A_VALUE =
  'is a condition. An update takes only is.missing(), and only at the top. ' +
  'To remove a nested field, leave it out of its object';

export interface Fault {
  readonly path: string[];
  readonly message: string;
}

/**
 * The first part of a value that MongoDB would read as something other than data, or that the
 * driver would change in silence. In a document, a field that is `undefined` is simply left out.
 * A schema's input is checked only for its size and depth, and for conditions, which it might coerce.
 */
export function faultIn(
  value: unknown,
  place: 'filter' | 'document' | 'input',
  within: readonly string[] = [],
): Fault | undefined {
  const path = [...within];
  let count = 0;
  const visit = (item: unknown): string | undefined => {
    if (++count > MAX_VALUES) return 'is too large';
    const list = Array.isArray(item);
    if (!list && !isPlain(item)) {
      if (place === 'input' && item instanceof Tests) return NOT_A_VALUE;
      if (item === null || place === 'input') return undefined;
      if (item === undefined) return 'is undefined';
      if (isScalar(item)) return faultInScalar(item);
      return `is not data (${Object(item).constructor?.name})`;
    }
    if (path.length >= MAX_DEPTH) return `is nested more than ${MAX_DEPTH} deep`;
    for (const [name, part] of list ? item.entries() : Object.entries(item)) {
      if (part === undefined && !list && place === 'document') continue;
      path.push(String(name));
      if (!list && place !== 'input' && /^\$|\0|\p{Cs}|^_bsontype$/u.test(name as string))
        return 'is not allowed as a name';
      const fault = visit(part);
      if (fault) return fault;
      path.pop();
    }
    return undefined;
  };
  const message = visit(value);
  return message ? { path: path.slice(0, 10), message } : undefined;
}
