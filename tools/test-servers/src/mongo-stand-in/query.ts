import { Binary, deserialize, ObjectId, serialize, type Document } from 'bson';
import { Query, updateOne } from 'mingo';
import { CommandError, notImplemented } from './errors.js';

const isPlain = (value: unknown): value is Document =>
  Object(value) === value && Object.getPrototypeOf(value) === Object.prototype;

/**
 * A value as mingo must see it to compare as MongoDB does: text by its UTF-8 bytes, and ids as
 * text that sorts after all real text. Binary data is left out of comparisons.
 */
function comparable(value: unknown): unknown {
  if (typeof value === 'string') return Buffer.from(value).toString('latin1');
  if (value instanceof ObjectId) return `\u0100${value.toHexString()}`;
  if (value instanceof Binary) return `\u0101${value.length()}`;
  if (Array.isArray(value)) return value.map(comparable);
  if (!isPlain(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, comparable(item)]));
}

const views = new WeakMap<Document, Document>();
const originals = new WeakMap<Document, Document>();

// Stored documents are never changed in place, so each is converted once.
function viewOf(document: Document): Document {
  if (!views.has(document)) {
    const view = comparable(document) as Document;
    views.set(document, view);
    originals.set(view, document);
  }
  return views.get(document)!;
}

export function select(
  documents: Iterable<Document>,
  filter: Document = {},
  sort?: Document,
): Document[] {
  const query = new Query(comparable(filter) as Document, { scriptEnabled: false });
  const cursor = query.find<Document>([...documents].map(viewOf));
  const sorted = sort && Object.keys(sort).length ? cursor.sort(sort) : cursor;
  return sorted.all().map((view) => originals.get(view)!);
}

/** The document after an update or a replacement. */
export function updated(document: Document, change: Document): Document {
  if (Array.isArray(change)) throw notImplemented('pipeline updates');
  if (!Object.keys(change).some((name) => name.startsWith('$'))) {
    if ('_id' in change && String(change._id) !== String(document._id)) {
      throw new CommandError('ImmutableField', "The field '_id' is immutable.");
    }
    return { _id: document._id, ...change };
  }
  const copy = deserialize(serialize(document));
  updateOne([copy], {}, change, { cloneMode: 'none' });
  return copy;
}
