import type { Link } from '../driver.js';

/** The rows that refer to a row that is missing, in the tables whose definition holds `word`. */
export async function orphansOf(
  link: Link,
  word = 'references',
): Promise<{ count: number; tables: string[] }> {
  const found = { count: 0, tables: [] as string[] };
  const tables = "select name from sqlite_master where type = 'table' and instr(lower(sql), ?)";
  for (const { name } of (await link.run(tables, [word])).rows as { name: string }[]) {
    // SQLite cannot check a key whose parent columns are not unique, and does not enforce it.
    const counted = await link
      .run('select count(*) as n from pragma_foreign_key_check(?)', [name])
      .catch(() => undefined);
    const { n = 0 } = (counted?.rows[0] ?? {}) as { n?: number };
    found.count += n;
    if (n) found.tables.push(name);
  }
  return found;
}
