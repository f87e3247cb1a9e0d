import type { Database } from '../database.js';

/** What a column holds, in terms that are the same on every engine. */
export type ColumnKind =
  'text' | 'integer' | 'number' | 'boolean' | 'date' | 'datetime' | 'json' | 'binary' | 'other';

/** What the database says of one column. */
export interface CatalogColumn {
  /** With no quotes. */
  readonly name: string;
  /** That of the type below it, for a domain. */
  readonly kind: ColumnKind;
  /** As the database writes it. */
  readonly type: string;
  /** The TypeScript types that it is read as, and may be written as. */
  readonly typescript: { readonly read: string; readonly write: string };
  /** Whether it can hold NULL. */
  readonly nullable: boolean;
  /** What fills it if it is left out: an expression, or `auto` for a generated key. */
  readonly default: string | undefined;
  /** The database alone sets it. */
  readonly generated: boolean;
  /** The values of an enum. */
  readonly labels?: readonly string[] | undefined;
  /** In characters, if its type has a limit. */
  readonly maxLength?: number | undefined;
  /** PostgreSQL's type with no length, since a cast to one with a length cuts text in silence. */
  readonly castTo?: string | undefined;
}

/** What the database says of one table or view. */
export interface CatalogTable {
  /** As it was asked for. */
  readonly name: string;
  /** The same for every way to spell the name. */
  readonly id: string;
  /** What `sql.id` takes. */
  readonly path: [string, ...string[]];
  /** In their order. */
  readonly columns: CatalogColumn[];
  /** The columns of its primary key. */
  readonly key: string[];
  /** `table` is the other's `id`. `references` is empty where SQLite means the other's key. */
  readonly foreignKeys: { columns: string[]; table: string; references: string[] }[];
  /** For the name of each constraint and index, a text that names its columns. */
  readonly constraints: Map<string, string>;
}

export interface Catalog {
  /** A query for the `name` of each table and view. */
  readonly tables: string;
  describe(db: Database, name: string): Promise<CatalogTable | undefined>;
}

export type Meaning = Pick<CatalogColumn, 'kind' | 'typescript'>;

export const meaning = (kind: ColumnKind, read: string, write = read): Meaning => ({
  kind,
  typescript: { read, write },
});

export const TEXT = meaning('text', 'string');
export const OTHER_TEXT = meaning('other', 'string');
export const BOOLEAN = meaning('boolean', 'boolean');
export const INTEGER = meaning('integer', 'number');
export const BIGINT = meaning('integer', 'number | bigint');
export const FLOAT = meaning('number', 'number');
export const DECIMAL = meaning('number', 'string', 'string | number | bigint');
export const DATE = meaning('date', 'string');
export const TIMESTAMP = meaning('datetime', 'Date', 'Date | string');
export const BYTES = meaning('binary', 'Buffer', 'Uint8Array');
export const JSON_VALUE = meaning('json', 'Json', 'JsonInput');

export const meaningOf = (
  rules: readonly [RegExp, Meaning][],
  type: string,
  otherwise = meaning('other', 'unknown'),
): Meaning => rules.find(([pattern]) => pattern.test(type))?.[1] ?? otherwise;

/** A string as TypeScript writes one. */
export const quoted = (text: string): string =>
  `'${JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\(.)|'/g, (all, escaped) => (escaped === '"' ? '"' : escaped ? all : "\\'"))}'`;

export const oneOf = (labels: readonly string[]): Meaning =>
  meaning('other', labels.map(quoted).join(' | '));

/** The items with the same value of `by`, in their order. */
export function groupBy<T, K>(items: readonly T[], by: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) groups.set(by(item), [...(groups.get(by(item)) ?? []), item]);
  return groups;
}
