import { raw, sql, type Sql } from '@tenon/sql';
import type { Column } from '../schema/table.js';

/** A value in the database's own words, which are exact for every type. Bytes are hexadecimal. */
export type Text = string | null;

export const nameOf = (column: Column, alias = 't'): Sql => sql.id(alias, column.name);

/** Reads a column as text, or its first `limit` characters. */
export function textOf(column: Column, limit?: number, alias?: string): Sql {
  const name = nameOf(column, alias);
  const cut = (value: Sql): Sql =>
    limit ? sql`substr(${value}, 1, ${raw(String(limit))})` : value;
  const { engine, kind } = column;
  return cut(kind === 'binary' ? engine.hex(cut(name), name, column) : engine.text(name, column));
}

/** Binds a text as a value of the column's type. */
export function valueOf(column: Column, text: Text): Sql {
  if (text === null) return raw('null');
  if (column.kind === 'binary') return sql`${Buffer.from(text, 'hex')}`;
  return column.engine.bind(text, column);
}

/** The condition that each column has its text. */
export function matching(columns: readonly Column[], texts: readonly Text[]): Sql {
  // SQLite converts nothing for a column with no type, so its 1 is not the text 1.
  const sideOf = (column: Column): Sql => (column.type ? nameOf(column) : textOf(column));
  const parts = columns.map((column, i) => sql`${sideOf(column)} = ${valueOf(column, texts[i]!)}`);
  return sql.join(parts, raw(' and '));
}
