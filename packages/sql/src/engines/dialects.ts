import type { Database, Dialect } from '../database.js';
import { raw } from '../tag.js';
import type { Catalog, CatalogTable } from './catalog.js';
import type { Migrating } from './migrating.js';
import { migrating as mysql } from './mysql/migrations.js';
import { migrating as postgres } from './postgres/migrations.js';
import { migrating as sqlite } from './sqlite/migrations.js';
import type { Tooling } from './tooling.js';

interface Parts {
  readonly migrating: Migrating;
  catalog(): Promise<Catalog>;
  tooling(): Promise<Tooling>;
}

export const DIALECTS: Record<Dialect, Parts> = {
  postgres: {
    migrating: postgres,
    catalog: () => import('./postgres/catalog.js'),
    tooling: async () => (await import('./postgres/tooling.js')).tooling,
  },
  mysql: {
    migrating: mysql,
    catalog: () => import('./mysql/catalog.js'),
    tooling: async () => (await import('./mysql/tooling.js')).tooling,
  },
  sqlite: {
    migrating: sqlite,
    catalog: () => import('./sqlite/catalog.js'),
    tooling: async () => (await import('./sqlite/tooling.js')).tooling,
  },
};

/** The names of a database's own tables and views, sorted. One off the search path has its schema. */
export async function listTables(db: Database): Promise<string[]> {
  const { tables } = await DIALECTS[db.dialect].catalog();
  return (await db.query<{ name: string }>(raw(tables))).map(({ name }) => name).sort();
}

/** The columns, keys and constraints of a table or view, or `undefined` if there is none. */
export async function describeTable(db: Database, name: string): Promise<CatalogTable | undefined> {
  return (await DIALECTS[db.dialect].catalog()).describe(db, name);
}
