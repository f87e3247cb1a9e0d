import { TenonError } from '@tenon/core/kit';
import type { Database } from './database.js';

/** Every configured database, by name. */
export class Databases implements Iterable<[name: string, database: Database]> {
  readonly #all: ReadonlyMap<string, Database>;

  constructor(all: Iterable<readonly [string, Database]>) {
    this.#all = new Map(all);
  }

  get names(): string[] {
    return [...this.#all.keys()];
  }

  get(name = 'default'): Database {
    const found = this.#all.get(name);
    if (found) return found;
    const known = this.names.join(', ') || 'none';
    throw new TenonError('SQL_UNKNOWN_DATABASE', `db.${name} is not set. The names are: ${known}.`);
  }

  [Symbol.iterator](): Iterator<[string, Database]> {
    return this.#all.entries();
  }
}
