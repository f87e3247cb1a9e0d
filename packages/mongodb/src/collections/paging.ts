import { TenonError } from '@tenon/core';
import { BSON, type Document } from 'mongodb';
import type { Order } from './filter.js';
import { isScalar } from './values.js';

const FORMAT = 1;
const MAX_LENGTH = 16_384;

/** Ends the order with the id, so that no two documents tie. */
export function totalOrder(order: Order): Order {
  const at = order.findIndex(([field]) => field === '_id');
  return at < 0 ? [...order, ['_id', order.at(-1)?.[1] ?? 1]] : order.slice(0, at + 1);
}

const fits = (value: unknown): boolean => value === null || isScalar(value);

/** Where a page ended: the order, and the last document's value in each of its fields. */
export function cursorOf(last: Document, order: Order, collection: string): string {
  const at = order.map(
    ([field]) => field.split('.').reduce((part, name) => part?.[name], last) ?? null,
  );
  const cursor = Buffer.from(BSON.serialize({ v: FORMAT, by: order.join(), at })).toString(
    'base64url',
  );
  if (at.every(fits) && cursor.length <= MAX_LENGTH) return cursor;
  const message = `${collection} cannot be paged by a field that holds a list, an object or very long text.`;
  throw new TenonError('MONGODB_INVALID_QUERY', message);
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

/** The filter for what sorts after a cursor. A cursor comes from a client, so it is only data. */
export function following(cursor: unknown, order: Order, collection: string): Document {
  const values = valuesOf(cursor, order);
  if (!values) {
    const message = `"after" is not the cursor of a page of ${collection} in this order.`;
    throw new TenonError('MONGODB_INVALID_CURSOR', message);
  }
  const branches = order.flatMap(([field, direction], i) => {
    const ties = Object.fromEntries(
      order.slice(0, i).map(([name], j) => [name, { $eq: values[j] }]),
    );
    const value = values[i];
    // Null and absent sort first, and no comparison matches them.
    let tests: Document[];
    if (direction === 1) tests = [value === null ? { $ne: null } : { $gt: value }];
    else if (value === null) tests = [];
    else tests = field === '_id' ? [{ $lt: value }] : [{ $lt: value }, { $eq: null }];
    return tests.map((test) => ({ ...ties, [field]: test }));
  });
  return branches.length ? { $or: branches } : { _id: { $in: [] } };
}
