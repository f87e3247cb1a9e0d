import { BSON, ObjectId, type Document, type UpdateFilter } from 'mongodb';
import { isMissing } from './conditions.js';
import { REVISION } from './ids.js';

/** A caller's function gets a copy, so that what it does to it is not mistaken for stored. */
export const copyOf = (stored: Document): Document => BSON.deserialize(BSON.serialize(stored));

/** The fields of a document once `changes` are made. */
export function merge(fields: Document, changes: Document): Document {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  const all = [...new Map([...Object.entries(fields), ...given])];
  return Object.fromEntries(all.filter(([, value]) => !isMissing(value)));
}

/**
 * Writes only what was asked for, and defaults that the document lacks. So a transform never runs
 * twice on a stored value, and a field that the schema does not know is kept.
 */
export function updateOf(
  fields: Document,
  changes: Document,
  valid: Document,
): UpdateFilter<Document> {
  const has = (document: Document, name: string): boolean =>
    Object.hasOwn(document, name) && document[name] !== undefined;
  const set = Object.entries(valid).filter(
    ([name]) => has(valid, name) && (has(changes, name) || !has(fields, name)),
  );
  const unset = Object.keys(changes).filter(
    (name) =>
      isMissing(changes[name]) && has(fields, name) && !has(valid, name) && !/^\$|\./.test(name),
  );
  return {
    $set: { ...Object.fromEntries(set), [REVISION]: new ObjectId() },
    ...(unset.length > 0 && {
      $unset: Object.fromEntries(unset.map((name) => [name, ''] as const)),
    }),
  };
}

export const applied = (
  stored: Document,
  { $set, $unset = {} }: UpdateFilter<Document>,
): Document =>
  Object.fromEntries(
    Object.entries({ ...stored, ...$set }).filter(([name]) => !Object.hasOwn($unset, name)),
  );
