import { TenonError } from '@tenon/core';
import { ObjectId, type ClientSession, type Collection, type Document } from 'mongodb';
import { backOff } from '../back-off.js';
import { explain } from '../errors.js';
import type { MongoTransactions } from '../transactions/contract.js';
import type { Definition } from './define.js';
import { Queries, type Order } from './filter.js';
import { fieldsOf, fromStored, REVISION, toStoredId } from './ids.js';
import { cursorOf, following, totalOrder } from './paging.js';
import type { Changes, Filter, FindOptions, Page, PageOptions, TypedCollection } from './types.js';
import { applied, copyOf, merge, updateOf } from './update.js';
import { InvalidDocumentError, validate } from './validate.js';
import { isPlain } from './values.js';

const MAX_UPDATE_TRIES = 100;

interface CallOptions {
  session?: ClientSession;
  ignoreUndefined: true;
}

export class Documents<T, I> implements TypedCollection<T, I> {
  readonly #definition: Definition;
  readonly #transactions: MongoTransactions;
  readonly #queries: Queries;

  constructor(
    definition: Definition,
    readonly raw: Collection,
    transactions: MongoTransactions,
  ) {
    this.#definition = definition;
    this.#transactions = transactions;
    this.#queries = new Queries(definition.name, definition.id);
  }

  async get(id: string): Promise<T | undefined> {
    const [stored] = await this.#read(this.#byId(id), [], 1);
    return stored && fromStored(stored);
  }

  async findOne(filter: Filter<T>, { sort }: FindOptions<T> = {}): Promise<T | undefined> {
    const [stored] = await this.#read(this.#queries.filter(filter), this.#queries.order(sort), 1);
    return stored && fromStored(stored);
  }

  async find(filter: Filter<T> = {}, { sort, limit, skip }: FindOptions<T> = {}): Promise<T[]> {
    const queries = this.#queries;
    const found = await this.#read(
      queries.filter(filter),
      queries.order(sort),
      limit === undefined ? limit : queries.count('limit', limit, 1),
      skip === undefined ? skip : queries.count('skip', skip, 0),
    );
    return found.map(fromStored<T>);
  }

  async page(
    filter: Filter<T> = {},
    { sort, limit = 50, after }: PageOptions<T> = {},
  ): Promise<Page<T>> {
    const { name } = this.#definition;
    const order = totalOrder(this.#queries.order(sort));
    const wanted = this.#queries.filter(filter);
    const query = after === undefined ? wanted : { $and: [wanted, following(after, order, name)] };
    const found = await this.#read(query, order, this.#queries.count('limit', limit, 1, 1000) + 1);
    return {
      items: found.slice(0, limit).map(fromStored<T>),
      next: found.length > limit ? cursorOf(found[limit - 1]!, order, name) : undefined,
    };
  }

  async count(filter: Filter<T> = {}): Promise<number> {
    const query = this.#queries.filter(filter);
    return this.#call((options) => this.raw.countDocuments(query, options));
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
      all.length === 1 ? this.raw.insertOne(all[0]!, options) : this.raw.insertMany(all, options),
    );
    return all.map(fromStored<T>);
  }

  async update(
    id: string,
    change: Changes<I> | ((current: T) => Changes<I>),
  ): Promise<T | undefined> {
    const byId = this.#byId(id);
    for (let tries = 0; tries < MAX_UPDATE_TRIES; await backOff(tries++)) {
      const [stored] = await this.#read(byId, [], 1);
      if (!stored) return undefined;
      const changes = this.#withoutId(
        id,
        typeof change === 'function' ? change(fromStored(copyOf(stored))) : change,
      );
      const fields = fieldsOf(stored);
      const update = updateOf(fields, changes, await this.#validate(merge(fields, changes)));
      const unchanged = { ...byId, [REVISION]: { $eq: stored[REVISION] ?? null } };
      const { matchedCount } = await this.#call((options) =>
        this.raw.updateOne(unchanged, update, options),
      );
      if (matchedCount) return fromStored(applied(stored, update));
    }
    const message = `Other writers kept changing ${id} in ${this.#definition.name}. For a busy counter, use $inc on the raw collection.`;
    throw new TenonError('MONGODB_CONFLICT', message);
  }

  async replace(id: string, document: Omit<I, 'id'>): Promise<T | undefined> {
    const _id = this.#storedId(id);
    const fields = await this.#validate(this.#withoutId(id, document));
    const { matchedCount } = await this.#call((options) =>
      this.raw.replaceOne(this.#byId(id), { ...fields, [REVISION]: new ObjectId() }, options),
    );
    return matchedCount ? fromStored({ _id, ...fields }) : undefined;
  }

  async delete(id: string): Promise<boolean> {
    const byId = this.#byId(id);
    return (await this.#call((options) => this.raw.deleteOne(byId, options))).deletedCount > 0;
  }

  async deleteMany(filter: Filter<T>): Promise<number> {
    const query = this.#queries.filter(filter);
    if (!Object.keys(query).length) {
      this.#queries.refuse('to delete every document, say so with { id: is.present() }');
    }
    return (await this.#call((options) => this.raw.deleteMany(query, options))).deletedCount;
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

  #read(query: Document, sort: Order, limit?: number, skip?: number): Promise<Document[]> {
    return this.#call((options) =>
      this.raw.find(query, { ...options, limit, skip, ...(sort.length > 0 && { sort }) }).toArray(),
    );
  }

  #storedId(id: unknown): ObjectId | string {
    return toStoredId(id, this.#definition.id, this.#definition.name);
  }

  #byId(id: string): Document {
    return { _id: this.#storedId(id) };
  }

  #validate(fields: Document): Promise<Document> {
    return validate(this.#definition.schema, fields, this.#definition.name);
  }

  #plain(document: unknown): Document {
    if (isPlain(document)) return document;
    throw new InvalidDocumentError(this.#definition.name, [
      { path: '', message: 'must be a plain object' },
    ]);
  }

  /** A document that was read can be written back, as long as its id is the same. */
  #withoutId(id: string, document: unknown): Document {
    const { id: given = id, ...fields } = this.#plain(document);
    if (String(this.#storedId(given)) === String(this.#storedId(id))) return fields;
    throw new InvalidDocumentError(this.#definition.name, [
      { path: 'id', message: 'cannot change' },
    ]);
  }
}
