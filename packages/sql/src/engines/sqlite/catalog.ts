import type { Database } from '../../database.js';
import { sql } from '../../tag.js';
import * as is from '../catalog.js';

// The declared types that the driver converts, and then SQLite's own rules of affinity.
const TYPES: [RegExp, is.Meaning][] = [
  [/^bool/i, is.BOOLEAN],
  [/^(datetime|timestamp)/i, is.TIMESTAMP],
  [/^date$/i, is.DATE],
  [/^json$/i, is.JSON_VALUE],
  [/^jsonb$/i, { ...is.JSON_VALUE, kind: 'other' }],
  // These are read as decimals, but stored by their affinity: `decimal text` keeps every digit.
  [/^(decimal|numeric).*int/i, { ...is.DECIMAL, kind: 'integer' }],
  [/^(decimal|numeric).*(char|clob|text)/i, { ...is.DECIMAL, kind: 'text' }],
  [/^(decimal|numeric).*blob/i, { ...is.DECIMAL, kind: 'binary' }],
  [/^(decimal|numeric)/i, is.DECIMAL],
  [/int/i, is.BIGINT],
  [/char|clob|text/i, is.TEXT],
  [/blob/i, is.BYTES],
  [/real|floa|doub/i, is.FLOAT],
  // The driver does not convert `unsigned decimal`, but it is a number all the same.
  [/decimal|numeric/i, is.meaning('number', 'unknown')],
];

interface Field {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  hidden: number;
  rowid: number;
}
interface Part {
  id: number;
  table: string;
  from: string;
  to: string | null;
}

export const tables = `select name from pragma_table_list
  where schema = 'main' and type <> 'shadow' and name not glob 'sqlite_*'`;

export async function describe(db: Database, name: string): Promise<is.CatalogTable | undefined> {
  const fields = await db.query<Field>(sql`
    select *, pk and lower(type) = 'integer'
      and not exists (select 1 from pragma_index_list(${name}) where origin = 'pk') as rowid
    from pragma_table_xinfo(${name}) where hidden <> 1`);
  if (!fields.length) return undefined;
  const parts = await db.query<Part>(
    sql`select * from pragma_foreign_key_list(${name}) order by seq`,
  );
  const sources = await db.query<{ name: string; text: string }>(sql`
    select name, sql as text from sqlite_schema where tbl_name = ${name} collate nocase and sql is not null`);
  const checks = sources.flatMap(({ text }) => [
    ...text.matchAll(
      /constraint\s+["`[]?(\w+)["`\]]?\s+check\s*(\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))/gi,
    ),
  ]);
  const key = fields.filter(({ pk }) => pk).sort((a, b) => a.pk - b.pk);
  return {
    name,
    id: name.toLowerCase(),
    path: [name],
    columns: fields.map((field) => ({
      name: field.name,
      type: field.type.toLowerCase(),
      ...is.meaningOf(TYPES, field.type),
      nullable: !field.notnull && !field.rowid,
      default: field.rowid ? 'auto' : (field.dflt_value ?? undefined),
      generated: field.hidden > 1,
      maxLength: Number(/char\s*\((\d+)/i.exec(field.type)?.[1]) || undefined,
    })),
    key: key.map((field) => field.name),
    foreignKeys: [...is.groupBy(parts, ({ id }) => id).values()].map((some) => ({
      columns: some.map(({ from }) => from),
      table: some[0]!.table.toLowerCase(),
      references: some.flatMap(({ to }) => to ?? []),
    })),
    constraints: new Map([
      ...sources.map(
        (one) => [one.name, one.text.slice(one.text.indexOf('(')).split(/\swhere\s/i)[0]!] as const,
      ),
      ...checks.map(([, one, text]) => [one!, text!] as const),
    ]),
  };
}
