import type { Connection } from 'mysql2';
import type { Database } from '../../database.js';
import { raw, sql } from '../../tag.js';
import { mysqlType, postgresType, sqliteType, type PgType, type ValueType } from './value-types.js';

export interface Column {
  readonly name: string;
  readonly type: ValueType;
  readonly nullable: boolean;
  /** The database fills it in: if it is left out, or `always`. */
  readonly filled: 'default' | 'always' | undefined;
}

export interface Table {
  /** With its schema, unless that is on the search path. */
  readonly name: string;
  readonly columns: Column[];
}

type Flag = boolean | number;
interface Listed<T> {
  owner: string;
  name: string;
  type: T;
  nullable: Flag;
  optional: Flag;
  computed: Flag;
}

const POSTGRES = `
  select case when pg_table_is_visible(c.oid) then '' else n.nspname || '.' end || c.relname as owner,
    a.attname as name, a.atttypid as type,
    not (a.attnotnull or t.typnotnull and c.relkind in ('r', 'p')) as nullable,
    a.atthasdef or a.attidentity = 'd' or t.typdefault is not null as optional,
    a.attidentity = 'a' or a.attgenerated <> '' as computed
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
    join pg_attribute a on a.attrelid = c.oid join pg_type t on t.oid = a.atttypid
  where c.relkind in ('r', 'p', 'v', 'm', 'f') and not c.relispartition and a.attnum > 0
    and not a.attisdropped and n.nspname !~ '^(pg_|information_schema$)'
    and not exists (select from pg_depend d where d.objid = c.oid and d.deptype = 'e')
  order by a.attnum`;
const POSTGRES_TYPES = `
  select t.oid, typname as name, typbasetype as base,
    case when typcategory = 'A' then typelem else 0 end as element,
    (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = t.oid) as labels
  from pg_type t`;
const MYSQL = `
  select table_name as owner, column_name as name, cast(column_type as char) as type,
    is_nullable = 'YES' as nullable,
    column_default is not null or extra like '%auto_increment%' as optional,
    extra like '%virtual generated%' or extra like '%stored generated%' as computed
  from information_schema.columns where table_schema = database() order by ordinal_position`;
// MariaDB's JSON is text with this check on it. MySQL's catalog has no such column.
const MARIADB_JSON = `select concat(table_name, ' ', check_clause) as id
  from information_schema.check_constraints where constraint_schema = database()`;
const SQLITE = `
  select owner, name, type, not ("notnull" or is_rowid) as nullable,
    dflt_value is not null or is_rowid as optional, hidden > 1 as computed
  from (
    select t.name as owner, c.*, c.pk and lower(c.type) = 'integer'
      and not exists (select 1 from pragma_index_list(t.name) where origin = 'pk') as is_rowid
    from pragma_table_list t, pragma_table_xinfo(t.name) c
    where t.schema = 'main' and t.type <> 'shadow' and t.name not glob 'sqlite_*' and c.hidden <> 1
  ) order by cid`;

/** The tables and views of a database, by name, without the history of its migrations. */
export async function readTables(db: Database): Promise<Table[]> {
  const list = <T>(text: string): Promise<T[]> => db.query<T>(raw(text));
  if (db.dialect === 'sqlite')
    return grouped(await list<Listed<string>>(SQLITE), ({ type }) => sqliteType(type));
  if (db.dialect === 'postgres') {
    const types = new Map((await list<PgType>(POSTGRES_TYPES)).map((type) => [type.oid, type]));
    return grouped(await list<Listed<number>>(POSTGRES), ({ type }) => postgresType(type, types));
  }
  const checks = await list<{ id: string }>(MARIADB_JSON).catch(() => []);
  const json = new Set(checks.map(({ id }) => id));
  const columns = await list<Listed<string>>(MYSQL);
  return grouped(
    await Promise.all(columns.map((one) => withWidth(db, one))),
    ({ owner, name, type }) =>
      mysqlType(json.has(`${owner} json_valid(\`${name}\`)`) ? 'json' : type),
  );
}

/** MySQL's catalog drops the width of `tinyint(1) unsigned`, which is read as a boolean. */
async function withWidth(db: Database, column: Listed<string>): Promise<Listed<string>> {
  if (column.type !== 'tinyint unsigned') return column;
  const { text } = sql`select ${sql.id(column.name)} from ${sql.id(column.owner)} limit 0`.compile(
    'mysql',
  );
  const [, fields] = await db.withConnection((native) =>
    (native as Connection).promise().query(text),
  );
  return fields[0]!.columnLength === 1 ? { ...column, type: 'tinyint(1) unsigned' } : column;
}

function grouped<T>(rows: readonly Listed<T>[], typeOf: (row: Listed<T>) => ValueType): Table[] {
  const tables = new Map<string, Table>();
  for (const row of rows) {
    const { owner, name, nullable, optional, computed } = row;
    if (owner === 'tenon_migrations') continue;
    if (!tables.has(owner)) tables.set(owner, { name: owner, columns: [] });
    const filled = computed ? 'always' : optional ? 'default' : undefined;
    tables.get(owner)!.columns.push({ name, type: typeOf(row), nullable: !!nullable, filled });
  }
  return [...tables.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}
