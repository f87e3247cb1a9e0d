import { raw, sql, type Database, type Sql } from '@tenon/sql';
import type { Column, Link, Table } from '../schema/table.js';
import { nameOf, textOf, valueOf, type Text } from './texts.js';

/** Which rows a list shows. */
export interface View {
  readonly search: string;
  readonly sort: Column | undefined;
  readonly descending: boolean;
  /** In key order, the key that the page comes after or before. Otherwise, how many rows. */
  readonly after: string[];
  readonly before: string[];
  readonly skip: number;
}

export interface ListedRow {
  readonly key: Text[];
  readonly cells: Text[];
  /** What each of the table's links points to. */
  readonly labels: Text[];
}
export interface Listing {
  readonly rows: ListedRow[];
  readonly hasEarlier: boolean;
  readonly hasLater: boolean;
}

export const CELL_LENGTH = 200;
export const MOST_OPTIONS = 100;

/** A page in key order starts from a key, so it costs the same wherever it is. */
export const isByKey = ({ key }: Table, { sort }: View): boolean =>
  // MySQL orders an enum by its number, but compares it as text.
  key.length > 0 &&
  !key.some(({ choices, type }) => choices ?? !type) &&
  (!sort || sort === key[0]);

function searching(columns: readonly Column[], search: string): Sql {
  if (!search) return raw('1 = 1');
  const parts = columns.map(
    (one) =>
      sql`${one.engine.find}(lower(${textOf(one, one.kind === 'binary' ? CELL_LENGTH : undefined)}), lower(${search})) > 0`,
  );
  return sql`(${sql.join(parts, raw(' or '))})`;
}

function ordering({ key, columns }: Table, sort: Column | undefined, descending: boolean): Sql {
  const by = [...new Set([sort ?? key[0] ?? columns[0]!, ...key])].map((column) => {
    // PostgreSQL has no order for these.
    const hasOrder = !/^(json|xml|point|line|lseg|box|path|polygon|circle)(\[\])?$/.test(
      column.type,
    );
    return sql`${hasOrder ? nameOf(column) : textOf(column)} ${raw(descending ? 'desc' : 'asc')}`;
  });
  return sql.join(by);
}

// Written out, since MariaDB uses no index for a comparison of rows.
function beyond([column, ...rest]: Column[], [text, ...texts]: string[], sign: string): Sql {
  const compare = (how: string): Sql =>
    sql`${nameOf(column!)} ${raw(how)} ${valueOf(column!, text!)}`;
  if (!rest.length) return compare(sign);
  return sql`${compare(`${sign}=`)} and (${compare(sign)} or ${beyond(rest, texts, sign)})`;
}

function labelOf({ columns, target, references }: Link): Sql {
  if (!target.label) return raw('null');
  const same = references.map((other, i) => sql`${nameOf(other, 'o')} = ${nameOf(columns[i]!)}`);
  return sql`(select ${textOf(target.label, CELL_LENGTH, 'o')} from ${sql.id(...target.path)} o
    where ${sql.join(same, raw(' and '))} limit 1)`;
}

export async function listRows(
  db: Database,
  table: Table,
  view: View,
  size: number,
): Promise<Listing> {
  const { key, columns, links } = table;
  const from = isByKey(table, view)
    ? [view.after, view.before].find((one) => one.length === key.length)
    : undefined;
  const isBackward = from === view.before;
  const descending = view.descending !== isBackward;
  const skip = isByKey(table, view) ? 0 : view.skip;
  const wanted = [
    ...key.map((one) => textOf(one)),
    ...columns.map((one) => textOf(one, CELL_LENGTH + 1)),
    ...links.map((link) => labelOf(link)),
  ];
  const { rows } = await db.run(
    sql`select ${sql.join(wanted)} from ${sql.id(...table.path)} t
      where ${searching(columns, view.search)}
      ${from ? sql`and ${beyond(key, from, descending ? '<' : '>')}` : sql.empty}
      order by ${ordering(table, view.sort, descending)} ${raw(`limit ${size + 1} offset ${skip}`)}`,
    { arrays: true },
  );
  const page = (rows as Text[][]).slice(0, size).map((row) => ({
    key: row.splice(0, key.length),
    cells: row.splice(0, columns.length),
    labels: row,
  }));
  const hasMore = rows.length > size;
  return isBackward
    ? { rows: page.reverse(), hasEarlier: hasMore, hasLater: true }
    : { rows: page, hasEarlier: !!from || skip > 0, hasLater: hasMore };
}

/** Every row of a view, whole, a batch at a time. */
export async function* allRows(db: Database, table: Table, view: View): AsyncGenerator<Text[]> {
  const wanted = table.columns.map((one, i) => sql`${textOf(one)} as ${sql.id(`c${i}`)}`);
  const rows = db.stream<
    Record<string, Text>
  >(sql`select ${sql.join(wanted)} from ${sql.id(...table.path)} t
    where ${searching(table.columns, view.search)}
    order by ${ordering(table, view.sort, view.descending)}`);
  for await (const row of rows) yield Object.values(row);
}

export type Option = [value: string, label: Text];

/** The values that a column of a link may take. There is one over `MOST_OPTIONS` if there are more. */
export async function optionsOf(
  db: Database,
  link: Link,
  column: Column,
  search = '',
): Promise<Option[]> {
  const { target } = link;
  const other = link.references[link.columns.indexOf(column)]!;
  const label = link.columns.length === 1 ? target.label : undefined;
  const { rows } = await db.run(
    sql`select ${textOf(other)}, ${label ? textOf(label, CELL_LENGTH) : raw('null')}
      from ${sql.id(...target.path)} t
      where ${nameOf(other)} is not null and ${searching(label ? [other, label] : [other], search)}
      ${link.columns.length > 1 ? sql`group by ${nameOf(other)}` : sql.empty}
      order by ${nameOf(other)} ${raw(`limit ${MOST_OPTIONS + 1}`)}`,
    { arrays: true },
  );
  return rows as Option[];
}
