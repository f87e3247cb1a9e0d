import { nearest } from '@tenon/core/kit';
import type { Database, Dialect } from '../../database.js';
import { readTables, type Table } from '../types/tables.js';
import { raw } from '../../tag.js';
import type { Fault } from './faults.js';

const FUNCTIONS: Record<Dialect, string[]> = {
  // The grammar has functions of its own, which the catalog lacks.
  postgres: [
    `select proname::text as name from pg_proc
    union select unnest('{coalesce,nullif,greatest,least,trim,cast}'::text[]) order by 1`,
  ],
  mysql: [
    'select routine_name as name from information_schema.routines where routine_schema = database()',
    // MariaDB lists its own functions, and MySQL has them only in its help.
    'select lower(function) as name from information_schema.sql_functions',
    `select lower(t.name) as name from mysql.help_topic t join mysql.help_category c using (help_category_id)
      where c.name like '%Functions%' and t.name not like '% %' and version() not like '%MariaDB%'`,
  ],
  sqlite: ['select distinct name from pragma_function_list'],
};
const TYPES = `select format_type(oid, null) as name from pg_type where typname !~ '^(_|pg_)'
  union select typname::text from pg_type where typname !~ '^(_|pg_)' order by 1`;

/** The names that a database has, to tell what a wrong one was meant to be. */
export class Names {
  private constructor(
    private readonly tables: readonly Table[],
    private readonly functions: ReadonlySet<string>,
    private readonly types: readonly string[],
  ) {}

  static async of(db: Database): Promise<Names> {
    // These only give hints, and not every server has each of the catalogs.
    const list = async (text: string): Promise<string[]> =>
      (await db.query<{ name: string }>(raw(text)).catch(() => [])).map(({ name }) => name);
    const functions = new Set<string>();
    for (const text of FUNCTIONS[db.dialect])
      for (const name of await list(text)) functions.add(name);
    return new Names(
      await readTables(db),
      functions,
      db.dialect === 'postgres' ? await list(TYPES) : [],
    );
  }

  hasFunction(name: string): boolean {
    return this.functions.has(name.split('.').at(-1)!.toLowerCase());
  }

  /** The nearest right name. The columns of the tables that `text` names come first. */
  nearestTo({ kind, name: qualified }: Fault, text: string): string | undefined {
    const name = qualified?.split('.').at(-1);
    if (!name) return undefined;
    const among = (names: Iterable<string>): string | undefined =>
      nearest(
        name,
        [...names].filter((one) => one !== name),
      );
    if (kind === 'function') return among(this.functions);
    if (kind === 'type') return among(this.types);
    const bare = ({ name: table }: Table): string => table.split('.').at(-1)!;
    if (kind === 'table') return among(this.tables.map(bare));
    if (kind !== 'column') return undefined;
    const words = new Set(text.toLowerCase().match(/[\p{L}\d_$]+/gu));
    const named = this.tables.filter((table) => words.has(bare(table).toLowerCase()));
    return among(named.flatMap(({ columns }) => columns.map((column) => column.name)));
  }
}
