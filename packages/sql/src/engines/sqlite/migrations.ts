import type { PooledDatabase } from '../../pooled-database.js';
import { sql } from '../../tag.js';
import type { Script } from '../../migrations/parse.js';

const QUOTED = String.raw`(?:"[^"]*")+|(?:\x60[^\x60]*\x60)+|\[[^\]]*\]|(?:'[^']*')+`;
const COMMENTS = new RegExp(String.raw`(${QUOTED})|--.*|/\*[^]*?\*/`, 'g');
const NAME = String.raw`${QUOTED}|[^\s(.]+`;
const TABLE = String.raw`\b\s*(?:(?:${NAME})\s*\.\s*)?(${NAME})`;
const DROPS = new RegExp(String.raw`^drop\s+table(?:\s+if\s+exists)?${TABLE}`, 'i');
const CREATES = new RegExp(String.raw`^create\s+table(?:\s+if\s+not\s+exists)?${TABLE}`, 'i');
const RENAMES = new RegExp(String.raw`^alter\s+table\b[^]*\brename\s+to${TABLE}`, 'i');
const KEYS_OFF = /^pragma\s+(\w+\.)?foreign_keys\s*[=(]\s*['"]?(off|0|false|no)\b/i;

function tableIn(text: string, pattern: RegExp): string | undefined {
  const name = pattern.exec(text)?.[1]!.toLowerCase();
  const quote = name && /^["'`[]/.exec(name)?.[0];
  if (!quote) return name;
  return quote === '[' ? name.slice(1, -1) : name.slice(1, -1).replaceAll(quote + quote, quote);
}

/**
 * Whether a script must run with foreign keys off: it asks to, or it drops a table to put another
 * in its place, or one that others still refer to. With them on, the drop deletes those rows.
 */
export async function needsKeysOff(db: PooledDatabase, { statements }: Script): Promise<boolean> {
  const dropped = new Set<string | undefined>();
  const renamed = new Set<string | undefined>();
  for (const statement of statements) {
    const text = statement.text.replace(COMMENTS, (_, quoted?: string) => quoted ?? ' ');
    const [drops, creates, renames] = [DROPS, CREATES, RENAMES].map((one) => tableIn(text, one));
    if (drops) dropped.add(drops);
    if (renames) renamed.add(renames);
    if (KEYS_OFF.test(text) || dropped.has(creates ?? renames) || renamed.has(drops)) return true;
  }
  if (!dropped.size) return false;
  const keys = await db.query<{ child: string; parent: string }>(sql`
    select t.name as child, k."table" as parent
    from sqlite_master t, pragma_foreign_key_list(t.name) k where t.type = 'table'`);
  return keys.some(
    ({ child, parent }) => dropped.has(parent.toLowerCase()) && !dropped.has(child.toLowerCase()),
  );
}

/** How many rows of each table refer to a row that is missing. */
async function orphans(db: PooledDatabase): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  const tables = await db.query<{ name: string }>(
    sql`select name from sqlite_master where type = 'table'`,
  );
  for (const { name } of tables) {
    const count = sql`select count(*) as n from pragma_foreign_key_check(${name})`;
    // SQLite cannot check a key whose parent columns are not unique, and does not enforce it.
    const row = await db.queryOne<{ n: number }>(count).catch(() => undefined);
    if (row?.n) counts.set(name, row.n);
  }
  return counts;
}

const total = (counts: Map<string, number>): number =>
  [...counts.values()].reduce((a, b) => a + b, 0);

/**
 * Switches foreign keys off, which SQLite ignores inside a transaction. The function that it gives
 * fails if more rows lack their parent than did before.
 */
export async function switchKeysOff(db: PooledDatabase): Promise<() => Promise<void>> {
  const before = total(await orphans(db));
  await db.script('pragma foreign_keys = off', 0);
  return async () => {
    const after = await orphans(db);
    if (total(after) <= before) return;
    throw new Error(
      `it leaves rows in ${[...after.keys()].join(', ')} whose foreign key matches nothing`,
    );
  };
}
