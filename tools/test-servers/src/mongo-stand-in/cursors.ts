import { calculateObjectSize, Long, type Document } from 'bson';
import { CommandError } from './errors.js';

const MAX_BATCH_BYTES = 15 * 1024 * 1024;

const open = new Map<number, { ns: string; rest: Document[] }>();
let lastId = 0;

function batchOf(id: number, field: string, size: number): Document {
  const cursor = open.get(id);
  if (!cursor) throw new CommandError('CursorNotFound', `cursor id ${id} not found`);
  const { ns, rest } = cursor;
  let count = 0;
  for (let bytes = 0; count < Math.min(size, rest.length); count++) {
    bytes += calculateObjectSize(rest[count]!);
    if (count && bytes > MAX_BATCH_BYTES) break;
  }
  const batch = rest.splice(0, count);
  if (!rest.length) open.delete(id);
  return { cursor: { id: Long.fromNumber(rest.length ? id : 0), ns, [field]: batch } };
}

export function firstBatch(ns: string, documents: readonly Document[], size = 101): Document {
  open.set(++lastId, { ns, rest: [...documents] });
  return batchOf(lastId, 'firstBatch', size);
}

export const nextBatch = (id: number, size = Infinity): Document => batchOf(id, 'nextBatch', size);

export const killCursors = (ids: number[]): Document => ({
  cursorsKilled: ids.filter((id) => open.delete(id)),
});
