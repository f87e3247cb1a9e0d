import { messageOf, scrub, TenonError } from '@tenon/core/kit';
import type { Db, IndexDescription } from 'mongodb';
import type { MongoTransactions } from '../transactions/contract.js';
import { Documents } from './documents.js';
import { definitionOf, type CollectionKey } from './define.js';

function stored(index: IndexDescription): IndexDescription {
  const fields = index.key instanceof Map ? [...index.key] : Object.entries(index.key);
  return {
    ...index,
    key: new Map(fields.map(([name, kind]) => [name === 'id' ? '_id' : name, kind])),
  };
}

export async function openCollection<C>(
  key: CollectionKey<C>,
  db: Db,
  transactions: MongoTransactions,
): Promise<C> {
  const definition = definitionOf(key);
  const { name, indexes = [] } = definition;
  const raw = db.collection(name);
  try {
    if (indexes.length) await raw.createIndexes(indexes.map(stored));
  } catch (cause) {
    const message = `The indexes of ${name} cannot be ensured: ${scrub(messageOf(cause))}`;
    throw new TenonError('MONGODB_INDEX', message, { cause });
  }
  return new Documents(definition, raw, transactions) as C;
}
