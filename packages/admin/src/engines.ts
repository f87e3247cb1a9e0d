import { raw, sql, type Dialect, type Sql } from '@tenon/sql';
import type { CatalogColumn } from '@tenon/sql/kit';

/** What the admin does differently on each kind of database. */
export interface Engine {
  /** The texts of true and false. */
  readonly truths: readonly string[];
  /** It makes a double of a number that is too long, where others refuse or keep it. */
  readonly rounds: boolean;
  /** What its errors do not name, so that the admin has to find it. */
  readonly unnamed?: 'value' | 'foreign key';
  /** The function that finds one text in another. */
  readonly find: Sql;
  /** Ends a select that keeps others from changing its rows. */
  readonly lock: Sql;
  /** Starts a delete from a table that is aliased `t`. */
  readonly delete: Sql;
  /** Stands for the columns and values of an insert that has none. */
  readonly defaults: Sql;
  /** Whether an insert takes `returning`. */
  readonly returns: boolean;
  /** Reads a column that is not binary. */
  text(name: Sql, column: CatalogColumn): Sql;
  /** Reads a binary column. `start` is as much of it as is needed. */
  hex(start: Sql, name: Sql, column: CatalogColumn): Sql;
  /** Binds a text as a value of a column that is not binary. */
  bind(text: string, column: CatalogColumn): Sql;
}

const postgres: Engine = {
  truths: ['true', 'false'],
  rounds: false,
  unnamed: 'value',
  find: raw('strpos'),
  lock: raw('for update'),
  delete: raw('delete'),
  defaults: raw('default values'),
  returns: true,
  text: (name) => sql`cast(${name} as text)`,
  hex: (start) => sql`encode(${start}, 'hex')`,
  bind: (text, { castTo }) => sql`cast(cast(${text} as text) as ${raw(castTo!)})`,
};

const mysql: Engine = {
  truths: ['1', '0'],
  rounds: false,
  find: raw('instr'),
  lock: raw('for update'),
  delete: raw('delete t'),
  defaults: raw('() values ()'),
  returns: false,
  text: (name, { type }) =>
    type.startsWith('bit') ? sql`cast(${name} + 0 as char)` : sql`cast(${name} as char)`,
  // It cannot take a part of a vector.
  hex: (start, name, { type }) => sql`lower(hex(${type.startsWith('vector') ? name : start}))`,
  // It would compare text with a large integer as two doubles, and store it in a bit as bytes.
  bind: (text, { kind }) =>
    (kind === 'integer' || kind === 'boolean') && /^-?\d{1,20}$/.test(text)
      ? sql`${BigInt(text)}`
      : sql`${text}`,
};

const sqlite: Engine = {
  truths: ['1', '0'],
  rounds: true,
  unnamed: 'foreign key',
  find: raw('instr'),
  lock: sql.empty,
  delete: raw('delete'),
  defaults: raw('default values'),
  returns: true,
  text: (name) => sql`cast(${name} as text)`,
  // Its hex of NULL is empty text.
  hex: (start, name) => sql`case when ${name} is not null then lower(hex(${start})) end`,
  bind: (text) => sql`${text}`,
};

export const ENGINES: Record<Dialect, Engine> = { postgres, mysql, sqlite };
