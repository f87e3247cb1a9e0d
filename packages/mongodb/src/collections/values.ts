import { BSON } from 'mongodb';

// MongoDB's own limit.
const MAX_DEPTH = 100;
// More than a document of 16 MiB can hold, and it ends the walk of a value with shared parts.
const MAX_VALUES = 2_500_000;

export const isPlain = (value: unknown): value is Record<string, unknown> =>
  Object(value) === value && [Object.prototype, null].includes(Object.getPrototypeOf(value));

// By the symbol, which JSON cannot forge, since an app may hold two copies of the bson package.
const isBson = (value: unknown): boolean =>
  Object(value) === value && BSON.bsonType in (value as object);

export const isScalar = (value: unknown): boolean =>
  ['string', 'number', 'boolean', 'bigint'].includes(typeof value) ||
  value instanceof Uint8Array ||
  (value instanceof Date && !Number.isNaN(value.getTime())) ||
  (isBson(value) && !/RegExp|Code|M(in|ax)Key|DBRef/.test((value as BSON.BSONValue)._bsontype));

export interface Fault {
  readonly path: string[];
  readonly message: string;
}

/**
 * The first part of a value that MongoDB would read as something other than data, or that the
 * driver would change in silence. In a document, a field that is `undefined` is simply left out.
 */
export function faultIn(value: unknown, place: 'filter' | 'document'): Fault | undefined {
  const path: string[] = [];
  let count = 0;
  const visit = (item: unknown): string | undefined => {
    if (++count > MAX_VALUES) return 'is too large';
    if (item === null || isScalar(item)) return undefined;
    if (item === undefined) return 'is undefined';
    const list = Array.isArray(item);
    if (!list && !isPlain(item)) return `is not data (${Object(item).constructor?.name})`;
    if (path.length >= MAX_DEPTH) return `is nested more than ${MAX_DEPTH} deep`;
    for (const [name, part] of list ? item.entries() : Object.entries(item)) {
      if (part === undefined && !list && place === 'document') continue;
      path.push(String(name));
      if (!list && /^\$|\0|^_bsontype$/.test(name as string)) return 'is not allowed as a name';
      const fault = visit(part);
      if (fault) return fault;
      path.pop();
    }
    return undefined;
  };
  const message = visit(value);
  return message ? { path: path.slice(0, 10), message } : undefined;
}
