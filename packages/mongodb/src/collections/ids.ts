import { TenonError } from '@tenon/core';
import { ObjectId, type Document } from 'mongodb';
import { quote } from '../errors.js';

export type IdKind = 'objectId' | 'string';

/** Changes with each update or replace, so that an update can tell if it has been overtaken. */
export const REVISION = '_rev';

export function toStoredId(id: unknown, kind: IdKind, collection: string): ObjectId | string {
  if (typeof id === 'string') {
    if (kind === 'string' && /^\P{Cs}{1,256}$/u.test(id)) return id;
    if (kind === 'objectId' && /^[\da-f]{24}$/i.test(id)) return ObjectId.createFromHexString(id);
  }
  const wanted = kind === 'string' ? 'text of 1 to 256 characters' : '24 hexadecimal digits';
  throw new TenonError(
    'MONGODB_INVALID_ID',
    `An id in ${collection} is ${wanted}, not ${quote(id)}.`,
  );
}

/** The fields that the schema describes. */
export function fieldsOf({ _id, [REVISION]: revision, id, ...fields }: Document): Document {
  return fields;
}

export const fromStored = <T>(stored: Document): T =>
  ({ id: String(stored._id), ...fieldsOf(stored) }) as T;
