export { Db, MongoClient, ObjectId } from 'mongodb';
export { is, type Condition } from './collections/conditions.js';
export {
  defineCollection,
  type CollectionKey,
  type CollectionOptions,
} from './collections/define.js';
export { collections } from './collections/module.js';
export type {
  Changes,
  CollectionOf,
  DocumentOf,
  Filter,
  FindOptions,
  Page,
  PageOptions,
  Sort,
  TypedCollection,
} from './collections/types.js';
export { InvalidDocumentError } from './collections/validate.js';
export { openMongo, type MongoConnection } from './connect.js';
export { default } from './module.js';
export type { MongoSettings } from './settings.js';
export { MongoTransactions, type TransactionOptions } from './transactions/contract.js';
