import type { Document } from 'bson';
import { aggregate, find } from 'mingo';
import { firstBatch, killCursors, nextBatch } from './cursors.js';
import type { View } from './data.js';
import { CommandError, notImplemented } from './errors.js';
import { select } from './query.js';
import { createIndexes, insert, remove, update } from './writes.js';

export interface Command {
  /** What it takes besides its own name and the fields that all commands share. */
  readonly fields?: readonly string[];
  readonly inTransactions?: boolean;
  run(command: Document, view: View, ns: string): Document;
}

function findDocuments(command: Document, { data }: View, ns: string): Document {
  const { filter, sort, projection, skip = 0, limit, singleBatch, batchSize } = command;
  const found = select(data.documents(ns).values(), filter, sort);
  const page = found.slice(skip, limit ? skip + limit : undefined);
  const shown = projection ? find<Document>(page, {}, projection).all() : page;
  return firstBatch(ns, singleBatch ? shown.slice(0, batchSize) : shown, batchSize);
}

/** Only the pipeline that `countDocuments` sends. */
function count({ pipeline }: Document, { data }: View, ns: string): Document {
  const [first, ...rest] = pipeline as Document[];
  const known = rest.every((stage) => stage.$skip ?? stage.$limit ?? stage.$group?._id === 1);
  if (!first?.$match || !known) throw notImplemented('this pipeline');
  return firstBatch(ns, aggregate(select(data.documents(ns).values(), first.$match), rest));
}

function listIndexes(_: Document, { data }: View, ns: string): Document {
  const collection = data.collections.get(ns);
  if (!collection) throw new CommandError('NamespaceNotFound', `ns does not exist: ${ns}`);
  return firstBatch(ns, collection.indexes);
}

function dropDatabase({ $db }: Document, view: View): Document {
  const names = [...view.data.collections.keys()].filter((ns) => ns.startsWith(`${$db}.`));
  view.write(...names.map((ns) => ({ ns })));
  return {};
}

function signIn(): never {
  throw new CommandError('AuthenticationFailed', 'Authentication failed.');
}

const FIND = ['filter', 'sort', 'projection', 'skip', 'limit', 'singleBatch', 'batchSize'];

export const commands: Record<string, Command> = {
  ping: { run: () => ({}) },
  endSessions: { run: () => ({}) },
  saslStart: { fields: ['mechanism', 'payload', 'autoAuthorize', 'options'], run: signIn },
  insert: { fields: ['documents', 'ordered'], inTransactions: true, run: insert },
  update: { fields: ['updates', 'ordered'], inTransactions: true, run: update },
  delete: { fields: ['deletes', 'ordered'], inTransactions: true, run: remove },
  find: { fields: FIND, inTransactions: true, run: findDocuments },
  aggregate: { fields: ['pipeline', 'cursor'], inTransactions: true, run: count },
  getMore: {
    fields: ['collection', 'batchSize'],
    inTransactions: true,
    run: ({ getMore, batchSize }) => nextBatch(getMore, batchSize),
  },
  killCursors: { fields: ['cursors'], inTransactions: true, run: (c) => killCursors(c.cursors) },
  createIndexes: { fields: ['indexes'], run: createIndexes },
  listIndexes: { fields: ['cursor'], run: listIndexes },
  dropDatabase: { run: dropDatabase },
};
