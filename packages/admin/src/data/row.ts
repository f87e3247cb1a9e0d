import { sql, type Database, type Sql } from '@tenon/sql';
import type { Column, Table } from '../schema/table.js';
import { matching, textOf, valueOf, type Text } from './texts.js';

export type Values = Map<Column, Text>;

/** A longer value is shown in part, and cannot be edited. */
export const LONGEST = 100_000;

/** The row with this key. With `lock`, no one else changes it until the transaction ends. */
export async function readRow(
  db: Database,
  table: Table,
  key: readonly string[],
  lock = false,
): Promise<Values | undefined> {
  if (!table.key.length || key.length !== table.key.length) return undefined;
  const wanted = table.columns.map((one) => textOf(one, LONGEST + 1));
  const { rows } = await db.run(
    sql`select ${sql.join(wanted)} from ${sql.id(...table.path)} t where ${matching(table.key, key)}
      ${lock ? table.engine.lock : sql.empty}`,
    { arrays: true },
  );
  const row = new Map(table.columns.map((column, i) => [column, rows[0]?.[i] as Text]));
  // MySQL takes the text "7 apples" for the number 7.
  return rows.length === 1 && table.key.every((column, i) => row.get(column) === key[i])
    ? row
    : undefined;
}

function replacing(column: Column, text: Text): Sql {
  const value = valueOf(column, text);
  if (!/^(any)?$/.test(column.type) || !/^-?\d{1,18}(\.\d+)?$/.test(text ?? '')) return value;
  // SQLite converts nothing for a column with no type, and a number must stay one.
  return sql`iif(typeof(${sql.id(column.name)}) in ('integer', 'real'), cast(${value} as numeric), ${value})`;
}

/** Gives the new row's key. */
export async function insertRow(db: Database, table: Table, values: Values): Promise<Text[]> {
  const { engine } = table;
  const names = sql.join([...values.keys()].map(({ name }) => sql.id(name)));
  const texts = sql.join([...values].map(([column, text]) => valueOf(column, text)));
  const key = table.key.map(({ name }) => sql`cast(${sql.id(name)} as text)`);
  const { rows, insertId } = await db.run(
    sql`insert into ${sql.id(...table.path)}
      ${values.size ? sql`(${names}) values (${texts})` : engine.defaults}
      ${engine.returns ? sql`returning ${sql.join(key)}` : sql.empty}`,
    { arrays: true },
  );
  return (
    (rows[0] as Text[] | undefined) ??
    table.key.map((one) => values.get(one) ?? (insertId ? String(insertId) : null))
  );
}

export async function updateRow(
  db: Database,
  table: Table,
  key: readonly string[],
  values: Values,
): Promise<number> {
  const sets = [...values].map(
    ([column, text]) => sql`${sql.id(column.name)} = ${replacing(column, text)}`,
  );
  const where = matching(table.key, key);
  return (
    await db.execute(sql`update ${sql.id(...table.path)} as t set ${sql.join(sets)} where ${where}`)
  ).affected;
}

export async function deleteRow(
  db: Database,
  table: Table,
  key: readonly string[],
): Promise<number> {
  const from = sql`from ${sql.id(...table.path)} as t where ${matching(table.key, key)}`;
  return (await db.execute(sql`${table.engine.delete} ${from}`)).affected;
}
