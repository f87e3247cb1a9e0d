import type { Connection } from 'mysql2';
import type { Database } from '../../database.js';
import { raw, sql } from '../../tag.js';
import * as is from '../catalog.js';

const TYPES: [RegExp, is.Meaning][] = [
  [/^tinyint\(1\)/, is.BOOLEAN],
  [/^bit\(1\)/, { ...is.BYTES, kind: 'boolean' }],
  [/^bit/, { ...is.BYTES, kind: 'integer' }],
  [/^bigint/, is.BIGINT],
  [/^(\w*int|year)\b(?<!point)/, is.INTEGER],
  [/^(float|double)/, is.FLOAT],
  [/^decimal/, is.DECIMAL],
  [/^(\w*char|\w*text|set)\b/, is.TEXT],
  [/^date$/, is.DATE],
  [/^(datetime|timestamp)/, is.TIMESTAMP],
  [/^json/, is.JSON_VALUE],
  [/^\w*(binary|blob)\b/, is.BYTES],
  [/^(\w*(point|polygon|linestring)|geom\w*|vector)\b/, is.meaning('binary', 'unknown')],
  [/^(time|uuid|inet)/, is.OTHER_TEXT],
];
const JSON_CHECK = /^ +(CONSTRAINT )?.* CHECK \(json_valid\(`(.+?)`\)\),?$/gm;

interface Field {
  name: string;
  type: string;
  nullable: string;
  fallback: string | null;
  extra: string;
}
interface Part {
  name: string;
  own: string;
  other: string | null;
  reference: string | null;
}

function columnOf(
  { name, type, nullable, fallback, extra }: Field,
  readAs = type,
): is.CatalogColumn {
  const labels = type.startsWith('enum(')
    ? Array.from(type.matchAll(/'((?:[^']|'')*)'/g), ([, label]) =>
        label!.replace(/''|\\\\/g, (pair) => pair[0]!),
      )
    : undefined;
  return {
    name,
    type,
    ...(labels ? is.oneOf(labels) : is.meaningOf(TYPES, readAs)),
    nullable: nullable === 'YES',
    default: extra.includes('auto_increment') ? 'auto' : (fallback ?? undefined),
    generated: /(VIRTUAL|STORED|PERSISTENT)/.test(extra),
    labels,
    maxLength: Number(/char\((\d+)/.exec(type)?.[1]) || undefined,
  };
}

/** MySQL's catalog drops the width of `tinyint(1) unsigned`, which is read as a boolean. */
async function flagsIn(db: Database, table: string, fields: readonly Field[]): Promise<string[]> {
  const names = fields
    .filter(({ type }) => type === 'tinyint unsigned')
    .map(({ name }) => sql.id(name));
  if (!names.length) return [];
  const { text } = sql`select ${sql.join(names)} from ${sql.id(table)} limit 0`.compile('mysql');
  const [, sent] = await db.withConnection((native: Connection) => native.promise().query(text));
  return sent.filter(({ columnLength }) => columnLength === 1).map(({ name }) => name);
}

export const tables =
  'select table_name as name from information_schema.tables where table_schema = database()';

export async function describe(db: Database, name: string): Promise<is.CatalogTable | undefined> {
  const named = await db.query(sql`${raw(tables)} and table_name = ${name}`);
  if (!named.some((one) => one.name === name)) return undefined;
  const here = sql`table_schema = database() and table_name = ${name}`;
  const fields = await db.query<Field>(sql`
    select column_name as name, cast(column_type as char) as type, is_nullable as nullable,
      cast(column_default as char) as fallback, extra as extra
    from information_schema.columns where ${here} order by ordinal_position`);
  const parts = await db.query<Part>(sql`
    select constraint_name as name, column_name as own, referenced_column_name as reference,
      if(referenced_table_schema = database(), referenced_table_name, null) as other
    from information_schema.key_column_usage where ${here} order by ordinal_position`);
  // The two servers list checks differently, but both write them out here.
  const { rows } = await db.run(sql`show create table ${sql.id(name)}`, { arrays: true });
  const definition = String(rows[0]![1]);
  const checks = [...definition.matchAll(/CONSTRAINT `(.+?)` CHECK (.*)/g)];
  // MariaDB's json is text with this check on the column. With one on the table, it is read as text.
  const readAs = new Map<string, string>();
  const holdsJson = new Set<string>();
  for (const [, ofTable, one] of definition.matchAll(JSON_CHECK)) {
    holdsJson.add(one!);
    if (!ofTable) readAs.set(one!, 'json');
  }
  for (const one of await flagsIn(db, name, fields)) readAs.set(one, 'tinyint(1)');

  const ownOf = (some: Part[]): string[] => some.map(({ own }) => own);
  const foreign = is.groupBy(
    parts.filter(({ other }) => other),
    (part) => part.name,
  );
  return {
    name,
    id: name,
    path: [name],
    columns: fields.map((field) => ({
      ...columnOf(field, readAs.get(field.name)),
      ...(holdsJson.has(field.name) && { kind: 'json' }),
    })),
    key: ownOf(parts.filter((part) => part.name === 'PRIMARY')),
    foreignKeys: [...foreign.values()].map((some) => ({
      columns: ownOf(some),
      table: some[0]!.other!,
      references: some.map(({ reference }) => reference!),
    })),
    constraints: new Map([
      ...[...is.groupBy(parts, (part) => part.name)].map(
        ([one, some]) => [one, ownOf(some).join(' ')] as const,
      ),
      ...checks.map(([, one, text]) => [one!, text!] as const),
    ]),
  };
}
