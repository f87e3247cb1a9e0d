import { TenonError } from '@tenon/core';
import { BSON, type Document } from 'mongodb';
import type { Order } from './filter.js';
import { isPosition } from './matching.js';
import { bsonTypeOf, isScalar, valueAt } from './values.js';

const FORMAT = 1;
const MAX_LENGTH = 16_384;

/** Ends the order with the id, so that no two documents tie. */
export function totalOrder(order: Order): Order {
  const at = order.findIndex(([field]) => field === '_id');
  return at < 0 ? [...order, ['_id', order.at(-1)?.[1] ?? 1]] : order.slice(0, at + 1);
}

const fits = (value: unknown): boolean => value === null || isScalar(value);

const unfit = (collection: string): TenonError =>
  new TenonError(
    'MONGODB_INVALID_QUERY',
    `${collection} cannot be paged by a field that holds a list, an object or very long text.`,
  );

/** A list sorts by one of its items and matches by any, so its document would come twice. */
export function refuseLists(documents: Document[], order: Order, collection: string): void {
  for (const [field] of order) {
    const path = field.split('.');
    const holdsList = (document: Document): boolean =>
      path.some(
        (_, i) =>
          Array.isArray(valueAt(document, path.slice(0, i + 1))) && !isPosition(path[i + 1]),
      );
    if (documents.some(holdsList)) throw unfit(collection);
  }
}

/** Where a page ended: the order, and the last document's value in each of its fields. */
export function cursorOf(last: Document, order: Order, collection: string): string {
  const at = order.map(([field]) => valueAt(last, field.split('.')) ?? null);
  const cursor = Buffer.from(BSON.serialize({ v: FORMAT, by: order.join(), at })).toString(
    'base64url',
  );
  if (at.every(fits) && cursor.length <= MAX_LENGTH) return cursor;
  throw unfit(collection);
}

function valuesOf(cursor: unknown, order: Order): unknown[] | undefined {
  if (typeof cursor !== 'string' || cursor.length > MAX_LENGTH) return undefined;
  try {
    const { v, by, at } = BSON.deserialize(Buffer.from(cursor, 'base64url'));
    const ours = v === FORMAT && by === order.join() && Array.isArray(at);
    return ours && at.length === order.length && at.every(fits) ? at : undefined;
  } catch {
    return undefined;
  }
}

// The order in which MongoDB sorts the types that follow null. Those in one row compare by value.
const TYPES = [
  ['number'],
  ['string', 'symbol'],
  ['object'],
  ['binData'],
  ['objectId'],
  ['bool'],
  ['date'],
  ['timestamp'],
  ['regex', 'dbPointer', 'javascript', 'javascriptWithScope', 'maxKey'],
];
const TYPE_NAMES: Record<string, string> = {
  string: 'string',
  BSONSymbol: 'string',
  Binary: 'binData',
  ObjectId: 'objectId',
  boolean: 'bool',
  Timestamp: 'timestamp',
};

function rankOf(value: unknown): number {
  let type = TYPE_NAMES[bsonTypeOf(value) ?? typeof value] ?? 'number';
  if (value instanceof Date) type = 'date';
  return TYPES.findIndex(([name]) => name === type);
}

/**
 * The ways to sort after a value, each a list of tests that must all pass. A comparison matches only
 * its own type, and never NaN, so it is negated to take in the others. Naming each of those as an
 * alternative would be plainer, but then MongoDB reads and sorts all that is left, for every page.
 */
function beyond(value: unknown, direction: 1 | -1): Document[][] {
  // An empty list sorts before null. It is asked for so that it is met, and refused.
  if (value === null)
    return direction === 1 ? [[{ $type: TYPES.flat() }]] : [[{ $eq: [] }], [{ $type: 'minKey' }]];
  const rank = rankOf(value);
  const isNaN = rank === 0 && String(value) === 'NaN';
  if (direction === 1) {
    const notBefore = [{ $type: TYPES.slice(rank).flat() }, { $ne: NaN }];
    return [isNaN ? notBefore : [...notBefore, { $not: { $lte: value } }]];
  }
  const noLaterType = { $not: { $type: TYPES.slice(rank + 1).flat() } };
  return isNaN
    ? [[noLaterType, { $not: { $gte: -Infinity } }, { $ne: NaN }]]
    : [[noLaterType, { $not: { $gte: value } }]];
}

/**
 * The filter for what follows a cursor, by the first `depth` fields of its order. A cursor comes
 * from a client, so it is only data.
 */
export function following(
  cursor: unknown,
  order: Order,
  depth: number,
  collection: string,
): Document {
  const values = valuesOf(cursor, order);
  if (!values) {
    const message = `"after" is not the cursor of a page of ${collection} in this order.`;
    throw new TenonError('MONGODB_INVALID_CURSOR', message);
  }
  const branches = order.slice(0, depth).flatMap(([field, direction], i) => {
    const ties = order.slice(0, i).map(([name], j) => ({ [name]: { $eq: values[j] } }));
    return beyond(values[i], direction).map((tests) => ({
      $and: [...ties, ...tests.map((test) => ({ [field]: test }))],
    }));
  });
  return { $or: branches };
}
