import type { Database } from '../../database.js';
import { raw, sql } from '../../tag.js';
import { quoteName } from '../../text/syntax.js';
import * as is from '../catalog.js';
import { parserOf } from './values.js';

const TYPES: [RegExp, is.Meaning][] = [
  [/^(text|varchar|bpchar|citext|name)$/, is.TEXT],
  [/^int[24]$/, is.INTEGER],
  [/^int8$/, is.BIGINT],
  [/^float[48]$/, is.FLOAT],
  [/^numeric$/, is.DECIMAL],
  [/^bool$/, is.BOOLEAN],
  [/^date$/, is.DATE],
  [/^timestamp(tz)?$/, is.TIMESTAMP],
  [/^jsonb?$/, is.JSON_VALUE],
  [/^bytea$/, is.BYTES],
  [/^oid$/, is.meaning('other', 'number')],
  [/^interval$/, is.meaning('other', 'Interval', 'Interval | string')],
  [/^point$/, is.meaning('other', '{ x: number; y: number }', 'string')],
  [/^circle$/, is.meaning('other', '{ x: number; y: number; radius: number }', 'string')],
];

/** With its schema, unless that is on the search path. */
const NAME = `case when pg_table_is_visible(c.oid) then '' else n.nspname || '.' end || c.relname`;
const RELATIONS = `pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f')`;

/** A column, with its type. An array has a further row for the type of its items. */
interface Attribute extends Pick<is.CatalogColumn, 'name' | 'type' | 'nullable' | 'generated'> {
  number: number;
  fallback: string | null;
  oid: number;
  base: string;
  schema: string;
  modifier: number;
  labels: string[] | null;
}
interface Constraint {
  name: string;
  kind: string;
  text: string;
  numbers: number[] | null;
  other: string;
  references: string[] | null;
}

const arrayOf = (item: string): string => (/^\w+$/.test(item) ? `${item}[]` : `(${item})[]`);

function meaningOf([own, ...items]: Attribute[]): is.Meaning {
  const { oid, base, labels } = own!;
  if (!items.length) return labels ? is.oneOf(labels) : is.meaningOf(TYPES, base, is.OTHER_TEXT);
  const { read, write } = meaningOf(items).typescript;
  // An array of a type that the driver does not know, such as an enum, is read as its text.
  const parsed = Array.isArray(parserOf(oid)('{}'));
  return is.meaning('other', parsed ? arrayOf(read) : 'string', arrayOf(write));
}

function columnOf(rows: Attribute[]): is.CatalogColumn {
  const { name, type, nullable, generated, fallback, base, schema, modifier, labels } = rows[0]!;
  const meaning = meaningOf(rows);
  return {
    name,
    type,
    nullable,
    generated,
    ...meaning,
    default: fallback ?? undefined,
    labels: labels ?? undefined,
    maxLength: meaning.kind === 'text' && modifier > 4 ? modifier - 4 : undefined,
    castTo: `${schema}.${quoteName(base, 'postgres')}`,
  };
}

export const tables = `select distinct ${NAME} as name from ${RELATIONS}
  and not c.relispartition and n.nspname !~ '^(pg_|information_schema$)'
  and not exists (select from pg_depend d where d.objid = c.oid and d.deptype = 'e')`;

export async function describe(db: Database, name: string): Promise<is.CatalogTable | undefined> {
  const parts = name.split('.').map((part) => quoteName(part, 'postgres'));
  const resolved = sql`(select to_regclass(${parts.slice(-2).join('.')}::text))`;
  // A dot sets a schema apart. Only where that finds nothing is it a part of a name.
  const table = await db.queryOne<{ id: string; schema: string; name: string }>(sql`
    select c.oid::text as id, n.nspname::text as schema, c.relname::text as name from ${raw(RELATIONS)}
      and (c.oid = ${resolved} or ${name}::text in (${raw(NAME)}, n.nspname || '.' || c.relname))
    order by c.oid = ${resolved} desc, c.oid limit 1`);
  if (!table) return undefined;
  const oid = sql`${table.id}::text::oid`;

  // A domain stands for the type below it, which may be another domain.
  const attributes = await db.query<Attribute>(sql`
    with recursive based (number, depth, type, modifier) as (
      select attnum, 0, atttypid, atttypmod from pg_attribute where attrelid = ${oid} and attnum > 0 and not attisdropped
      union all
      select number, depth + 1, case when typtype = 'd' then typbasetype else typelem end, typtypmod
      from based join pg_type on oid = type where typtype = 'd' or typcategory = 'A' and typelem <> 0
    )
    select b.number, a.attname::text as name, format_type(a.atttypid, a.atttypmod) as type,
      not (a.attnotnull or own.typnotnull and c.relkind in ('r', 'p')) as nullable,
      case when a.attidentity <> '' then 'auto' else coalesce(pg_get_expr(adbin, adrelid), own.typdefault) end as fallback,
      a.attgenerated <> '' or a.attidentity = 'a' as generated,
      t.oid, t.typname::text as base, t.typnamespace::regnamespace::text as schema, b.modifier,
      (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = t.oid) as labels
    from based b join pg_type t on t.oid = b.type and t.typtype <> 'd' join pg_class c on c.oid = ${oid}
      join pg_attribute a on a.attrelid = c.oid and a.attnum = b.number join pg_type own on own.oid = a.atttypid
      left join pg_attrdef on adrelid = c.oid and adnum = b.number
    order by b.number, b.depth`);
  const constraints = await db.query<Constraint>(sql`
    select conname::text as name, contype::text as kind, pg_get_constraintdef(oid) as text,
      to_json(conkey) as numbers, confrelid::text as other,
      (select json_agg(attname order by array_position(confkey, attnum)) from pg_attribute
        where attrelid = confrelid and attnum = any(confkey)) as "references"
    from pg_constraint where conrelid = ${oid}
    union all
    select relname::text, 'i', split_part(substring(pg_get_indexdef(indexrelid) from '[(].*'), ' WHERE ', 1), null, '', null
    from pg_index join pg_class on oid = indexrelid where indrelid = ${oid} and indisunique`);
  const namesOf = ({ numbers }: Constraint): string[] =>
    numbers!.map((one) => attributes.find(({ number }) => number === one)!.name);
  return {
    name,
    id: table.id,
    path: [table.schema, table.name],
    columns: [...is.groupBy(attributes, ({ number }) => number).values()].map(columnOf),
    key: constraints.filter(({ kind }) => kind === 'p').flatMap(namesOf),
    foreignKeys: constraints
      .filter(({ kind }) => kind === 'f')
      .map((one) => ({ columns: namesOf(one), table: one.other, references: one.references! })),
    constraints: new Map(
      constraints.map((one) => [one.name, one.kind === 'f' ? namesOf(one).join(' ') : one.text]),
    ),
  };
}
