import { TenonError } from '@tenon/core';
import type { Document } from 'mongodb';
import { quote } from '../errors.js';
import { Tests, type Test } from './conditions.js';
import { toStoredId, type IdKind } from './ids.js';
import { isPosition, oneValueIn, ordersOf, unorderedEqual } from './matching.js';
import { faultIn, isPlain, isScalar, namesOf } from './values.js';

export type Order = [field: string, direction: 1 | -1][];

// The test of a large object doubles in size with each step of its path.
const MAX_STEPS = 8;
// Every document has an id.
const NOTHING = { _id: { $in: [] } };

/** Turns a collection's filters and sorts into MongoDB's, with every value kept as data. */
export class Queries {
  constructor(
    private readonly collection: string,
    private readonly idKind: IdKind,
  ) {}

  refuse(message: string): never {
    throw new TenonError('MONGODB_INVALID_QUERY', `A query on ${this.collection}: ${message}.`);
  }

  filter(filter: unknown): Document {
    if (!Array.isArray(filter)) return this.allOf(filter);
    const branches = Array.from(filter, (branch) => this.allOf(branch));
    if (branches.some((branch) => !Object.keys(branch).length)) {
      this.refuse('an empty filter in a list would match every document');
    }
    return branches.length ? { $or: branches } : NOTHING;
  }

  order(sort: unknown = {}): Order {
    if (!isPlain(sort)) this.refuse('sort must be an object');
    return Object.entries(sort).map(([path, direction]) => {
      if (direction !== 'asc' && direction !== 'desc') {
        this.refuse(`the sort of ${quote(path)} must be "asc" or "desc"`);
      }
      return [this.field(path), direction === 'asc' ? 1 : -1];
    });
  }

  options<O extends object>(options: O, ...names: string[]): O {
    const other = namesOf(Object(options)).find((name) => !names.includes(name));
    if (other === undefined) return options;
    this.refuse(`${quote(other)} is not an option of this call, which takes ${names.join(', ')}`);
  }

  /** The driver reads a limit of 0 as none at all. */
  count(name: string, value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): number {
    if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most)
      return value as number;
    const upper = most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : '';
    this.refuse(`${name} must be a whole number from ${least}${upper}`);
  }

  private allOf(filter: unknown): Document {
    if (!isPlain(filter)) this.refuse('a filter must be a plain object, or a list of them');
    const fields: [string, Document][] = [];
    const more: Document[] = [];
    for (const [path, value] of Object.entries(filter)) {
      const [field, test] = [this.field(path), this.match(path, value)];
      const orders = '$eq' in test ? ordersOf(test.$eq) : [];
      if (!orders) more.push(this.equalInAnyOrder(path, test.$eq));
      else fields.push([field, orders.length > 1 ? { $in: orders } : test]);
      if ('$gte' in test && '$lt' in test && path !== 'id') more.push(oneValueIn(path, test));
    }
    return { ...Object.fromEntries(fields), ...(more.length > 0 && { $and: more }) };
  }

  private equalInAnyOrder(path: string, value: unknown): Document {
    const steps = path.split('.');
    if (steps.length <= MAX_STEPS && !steps.some(isPosition)) return unorderedEqual(steps, value);
    this.refuse(`${quote(path)} cannot be compared with so large an object. Name its fields`);
  }

  private field(path: string): string {
    if (path === '_id') this.refuse('"_id" is called "id" here');
    if (/(^|\.)(\$|\.|$)|\0|^_bsontype$/.test(path)) this.refuse(`${quote(path)} is not a field`);
    return path === 'id' ? '_id' : path;
  }

  private match(path: string, value: unknown): Document {
    if (value instanceof Tests) {
      const [operator, start] = value.all[0]!;
      if (operator === 'prefix' && path === 'id' && this.idKind === 'objectId')
        return this.idsStartingWith(start);
      return Object.fromEntries(value.all.map((test) => this.test(path, test)));
    }
    // `{ token: null }` would also match every document that has no token.
    if (value === null && path !== 'id') return { $type: 'null' };
    return { $eq: this.operand(path, value) };
  }

  /** A pattern matches only text, and an ObjectId is stored as bytes. */
  private idsStartingWith(start: unknown): Document {
    if (typeof start !== 'string' || !/^[\da-f]{0,24}$/i.test(start))
      this.refuse('the start of an id must be up to 24 hexadecimal digits');
    const [$gte, $lte] = ['0', 'f'].map((digit) => this.operand('id', start.padEnd(24, digit)));
    return { $gte, $lte };
  }

  private test(path: string, [operator, value]: Test): [string, unknown] {
    const scalar = (item: unknown): unknown => {
      const checked = this.operand(path, item);
      if (isScalar(checked)) return checked;
      this.refuse(`${quote(path)} can be compared only with a single value that is not null`);
    };
    switch (operator) {
      case '$exists':
        return [operator, value];
      case '$ne':
        return [operator, value === null ? value : scalar(value)];
      case '$in':
      case '$nin':
        if (!Array.isArray(value)) this.refuse(`the values for ${quote(path)} must be a list`);
        return [operator, Array.from(value, scalar)];
      case 'prefix':
        if (typeof value !== 'string' || value.includes('\0') || value.length > 4096) {
          this.refuse(
            `the start of ${quote(path)} must be text of up to 4096 characters, with no NUL`,
          );
        }
        this.data(path, value);
        return ['$regex', `^${value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}`];
      default:
        return [operator, scalar(value)];
    }
  }

  private operand(path: string, value: unknown): unknown {
    if (path === 'id') return toStoredId(value, this.idKind, this.collection);
    return this.data(path, value);
  }

  private data(path: string, value: unknown): unknown {
    const fault = faultIn(value, 'filter');
    if (fault) this.refuse(`${quote([path, ...fault.path].join('.'))} ${fault.message}`);
    return value;
  }
}
