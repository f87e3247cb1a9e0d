import { TenonError, type Logger } from '@tenon/core';
import {
  ObjectId,
  type ClientSession,
  type Collection,
  type Db,
  type Document,
  type FindOptions as DriverOptions,
} from 'mongodb';
import { backOff } from '../back-off.js';
import { explain } from '../errors.js';
import { acknowledged, LATEST, LENIENT_ERRORS, PLAIN_REPLIES } from '../own-options.js';
import type { MongoTransactions } from '../transactions/contract.js';
import type { Definition } from './define.js';
import { Element } from './element.js';
import { Queries, type Order } from './filter.js';
import { fieldsOf, fromStoredId, isForeignRevision, REVISION, toStoredId } from './ids.js';
import { PageIndexes } from './page-indexes.js';
import { cursorOf, following, refuseLists, totalOrder } from './paging.js';
import { Reader } from './reader.js';
import type { Changes, Filter, FindOptions, Page, PageOptions, TypedCollection } from './types.js';
import { Updater } from './update.js';
import { refuse, validate } from './validate.js';
import { isPlain } from './values.js';

const MAX_UPDATE_TRIES = 100;
// Most documents hold no field of another app's under a name that the collection uses.
const NO_CLASH = {
  id: { $exists: false },
  $or: [{ [REVISION]: { $exists: false } }, { [REVISION]: { $type: 'objectId' } }],
};

interface CallOptions {
  session?: ClientSession;
  ignoreUndefined: true;
}

export class Documents<T, I> implements TypedCollection<T, I> {
  readonly raw: Collection;
  readonly #own: Collection;
  readonly #latest: Collection;
  readonly #definition: Definition;
  readonly #transactions: MongoTransactions;
  readonly #queries: Queries;
  readonly #reader: Reader;
  readonly #updater: Updater;
  readonly #indexes: PageIndexes;

  constructor(definition: Definition, db: Db, transactions: MongoTransactions, logger: Logger) {
    const { name, id, schema, indexes = [] } = definition;
    this.raw = db.collection(name);
    const replies = { ...PLAIN_REPLIES, ...LENIENT_ERRORS };
    this.#own = db.collection(name, { ...replies, ...acknowledged(db.writeConcern) });
    this.#latest = db.collection(name, { ...replies, ...LATEST });
    this.#definition = definition;
    this.#transactions = transactions;
    this.#queries = new Queries(name, id);
    this.#reader = new Reader(name, schema, db.bsonOptions ?? {});
    this.#updater = new Updater(definition, this.#reader, !db.client?.options.autoEncryption);
    this.#indexes = new PageIndexes(name, indexes, logger);
  }

  async get(id: string): Promise<T | undefined> {
    const [stored] = await this.#read(this.#byId(id), [], 1);
    return stored && this.#shown(stored);
  }

  async findOne(filter: Filter<T>, options: FindOptions<T> = {}): Promise<T | undefined> {
    // No limit changes which document is first.
    const { sort } = this.#queries.options(options, 'sort', 'limit');
    const [stored] = await this.#read(this.#queries.filter(filter), this.#queries.order(sort), 1);
    return stored && this.#shown(stored);
  }

  async find(filter: Filter<T> = {}, options: FindOptions<T> = {}): Promise<T[]> {
    const queries = this.#queries;
    const { sort, limit, skip } = queries.options(options, 'sort', 'skip', 'limit');
    const [query, order] = [queries.filter(filter), queries.order(sort)];
    // The server breaks ties anew for each skip and limit.
    const isSlice = order.length > 0 && (limit !== undefined || skip !== undefined);
    const sent = isSlice ? this.#indexes.sortOf(totalOrder(order), query) : order;
    const found = await this.#read(
      query,
      sent,
      limit === undefined ? limit : queries.count('limit', limit, 1),
      skip === undefined ? skip : queries.count('skip', skip, 0),
    );
    if (sent.length > order.length && found.length === limit) this.#indexes.check(sent, query);
    return found.map((stored) => this.#shown(stored));
  }

  async page(filter: Filter<T> = {}, options: PageOptions<T> = {}): Promise<Page<T>> {
    const { sort, limit = 50, after } = this.#queries.options(options, 'sort', 'limit', 'after');
    const { name } = this.#definition;
    const order = totalOrder(this.#queries.order(sort));
    const wanted = this.#queries.filter(filter);
    const sent = this.#indexes.sortOf(order, wanted);
    const query =
      after === undefined ? wanted : { $and: [wanted, following(after, order, sent.length, name)] };
    const found = await this.#read(query, sent, this.#queries.count('limit', limit, 1, 1000) + 1);
    const more = found.length > limit;
    if (more || after !== undefined) refuseLists(found, order, name);
    if (more) this.#indexes.check(sent, wanted);
    return {
      items: found.slice(0, limit).map((stored) => this.#shown(stored)),
      next: more ? cursorOf(found[limit - 1]!, order, name) : undefined,
    };
  }

  async count(filter: Filter<T> = {}): Promise<number> {
    const query = this.#queries.filter(filter);
    return this.#call((options) => this.#own.countDocuments(query, options));
  }

  async insert(document: I): Promise<T> {
    return (await this.insertMany([document]))[0]!;
  }

  async insertMany(documents: readonly I[]): Promise<T[]> {
    const all: Document[] = [];
    for (const document of documents) {
      const { id, ...fields } = this.#plain(document);
      const generated = id === undefined && this.#definition.id === 'objectId';
      const _id = generated ? new ObjectId() : this.#storedId(id);
      all.push({ _id, ...(await this.#validate(fields)) });
    }
    if (!all.length) return [];
    await this.#call<unknown>((options) =>
      // Only the error of a single insert says which index a duplicate broke.
      all.length === 1 ? this.#own.insertOne(all[0]!, options) : this.#own.insertMany(all, options),
    );
    return all.map((stored) => this.#shown(stored));
  }

  async update(
    id: string,
    change: Changes<I> | ((current: T) => Changes<I>),
  ): Promise<T | undefined> {
    const byId = this.#byId(id);
    return this.#rewrite(id, async (bytes) => {
      const isFunction = typeof change === 'function';
      // A function gets a copy of its own, so that what it does to it is not mistaken for stored.
      const given = isFunction ? change(this.#shown(await this.#reader.read(bytes))) : change;
      const changes = this.#withoutId(id, given);
      const { unchanged, operators, fields } = await this.#updater.updateOf(
        bytes,
        changes,
        isFunction,
      );
      const written =
        !operators ||
        (await this.#call((options) =>
          this.#own.updateOne({ ...unchanged, ...byId }, operators, options),
        ).then(({ matchedCount }) => matchedCount));
      return written ? { ...byId, ...fields } : undefined;
    });
  }

  async replace(id: string, document: Omit<I, 'id'>): Promise<T | undefined> {
    const byId = this.#byId(id);
    const fields = await this.#validate(this.#withoutId(id, document));
    const write = async (filter: Document, kept?: Document): Promise<Document | undefined> => {
      const whole = { ...fields, [REVISION]: new ObjectId(), ...kept };
      const { matchedCount } = await this.#call((options) =>
        this.#own.replaceOne({ ...filter, ...byId }, whole, options),
      );
      return matchedCount ? { ...byId, ...fields } : undefined;
    };
    const replaced = await write(NO_CLASH);
    if (replaced) return this.#shown(replaced);
    // The app never saw those fields, so it cannot have meant to remove them.
    return this.#rewrite(id, (bytes) => {
      const { parts } = new Element(bytes);
      const kept = ['id', REVISION]
        .map((name) => [name, parts.get(name)?.exact()] as const)
        .filter(([name, value]) =>
          name === 'id' ? value !== undefined : isForeignRevision(value),
        );
      const filter = kept.map(([name, value]) => [name, { $eq: value }]);
      return write(Object.fromEntries(filter), Object.fromEntries(kept));
    });
  }

  async delete(id: string): Promise<boolean> {
    const byId = this.#byId(id);
    return (await this.#call((options) => this.#own.deleteOne(byId, options))).deletedCount > 0;
  }

  async deleteMany(filter: Filter<T>): Promise<number> {
    const query = this.#queries.filter(filter);
    if (!Object.keys(query).length) {
      this.#queries.refuse('to delete every document, say so with { id: is.present() }');
    }
    return (await this.#call((options) => this.#own.deleteMany(query, options))).deletedCount;
  }

  #call<R>(work: (options: CallOptions) => Promise<R>): Promise<R> {
    return this.#transactions.withSession(async (session) => {
      try {
        return await work({ ...(session && { session }), ignoreUndefined: true });
      } catch (error) {
        throw explain(this.#definition.name, error);
      }
    });
  }

  /** Reads a document and writes it, again and again until no other writer gets in between. */
  async #rewrite(
    id: string,
    write: (bytes: Buffer) => Promise<Document | undefined>,
  ): Promise<T | undefined> {
    for (let tries = 0; tries < MAX_UPDATE_TRIES; await backOff(tries++)) {
      const [bytes] = await this.#fetch(this.#latest, this.#byId(id), { limit: 1 });
      if (!bytes) return undefined;
      const written = await write(bytes);
      if (written) return this.#shown(written);
    }
    const message = `Other writers kept changing ${id} in ${this.#definition.name}. For a busy counter, use $inc on the raw collection.`;
    throw new TenonError('MONGODB_CONFLICT', message);
  }

  #fetch(from: Collection, query: Document, more: DriverOptions): Promise<Buffer[]> {
    return this.#call((options) =>
      from.find<Buffer>(query, { ...options, ...more, raw: true }).toArray(),
    );
  }

  async #read(query: Document, sort: Order, limit?: number, skip?: number): Promise<Document[]> {
    const options = { limit, skip, ...(sort.length > 0 && { sort }) };
    const found = await this.#fetch(this.#own, query, options);
    return Promise.all(found.map((bytes) => this.#reader.read(bytes)));
  }

  #shown(stored: Document): T {
    const { id, name } = this.#definition;
    return { id: fromStoredId(stored._id, id, name), ...fieldsOf(stored) } as T;
  }

  #storedId(id: unknown): ObjectId | string {
    return toStoredId(id, this.#definition.id, this.#definition.name);
  }

  #byId(id: string): Document {
    return { _id: this.#storedId(id) };
  }

  async #validate(fields: Document): Promise<Document> {
    const valid = await validate(this.#definition.schema, fields, this.#definition.name);
    await this.#reader.checkReadsBack(valid);
    return valid;
  }

  #plain(document: unknown): Document {
    if (isPlain(document)) return document;
    refuse(this.#definition.name, { path: [], message: 'must be a plain object' });
  }

  /** A document that was read can be written back, as long as its id is the same. */
  #withoutId(id: string, document: unknown): Document {
    const { id: given = id, ...fields } = this.#plain(document);
    if (String(this.#storedId(given)) === String(this.#storedId(id))) return fields;
    refuse(this.#definition.name, { path: ['id'], message: 'cannot change' });
  }
}
