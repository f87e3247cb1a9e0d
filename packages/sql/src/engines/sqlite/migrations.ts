import type { Session } from '../../pool/session.js';
import { sql } from '../../tag.js';
import { mask } from '../../text/lexer.js';
import type { Statement } from '../../text/split.js';
import type { Migrating } from '../migrating.js';
import { tryLock } from '../process-lock.js';
import { orphansOf } from './orphans.js';

const QUOTED = String.raw`(?:"[^"]*")+|(?:\x60[^\x60]*\x60)+|\[[^\]]*\]|(?:'[^']*')+`;
const NAME = String.raw`${QUOTED}|[^\s(.]+`;
const TABLE = String.raw`\b\s*(?:(?:${NAME})\s*\.\s*)?(${NAME})`;
const DROPS = new RegExp(String.raw`^drop\s+table(?:\s+if\s+exists)?${TABLE}`, 'i');
const CREATES = new RegExp(String.raw`^create\s+table(?:\s+if\s+not\s+exists)?${TABLE}`, 'i');
const RENAMES = new RegExp(String.raw`^alter\s+table\b[^]*\brename\s+to${TABLE}`, 'i');
const KEYS_OFF = /^pragma\s+(\w+\.)?foreign_keys\s*[=(]\s*['"]?(off|0|false|no)\b/i;

/** The pragmas that belong to a connection, and change what later statements do. */
const PRAGMAS =
  `foreign_keys query_only recursive_triggers legacy_alter_table ignore_check_constraints
  reverse_unordered_selects trusted_schema writable_schema busy_timeout`.split(/\s+/);
/** What would remove each temporary object and attached database. */
const EXTRAS = `select format('drop %s if exists temp."%w"', type, name) from sqlite_temp_master where name not glob 'sqlite_*'
  union all select format('detach "%w"', name) from pragma_database_list where seq > 1`;

export const migrating: Migrating = {
  transactional: true,
  history: { text: 'text', time: 'timestamp' },
  findTable: (name) => sql`select 1 from sqlite_master where name = ${name}`,
  // No other process can reach a database in memory, and this one holds its only connection.
  tryLock: async ({ source: { driver } }) => (driver.file ? tryLock(driver.file) : async () => {}),
  async beginFile(session, { statements }) {
    const { link } = session;
    const list = async (text: string): Promise<unknown[]> =>
      (await link.run(text, [], true)).rows.flat();
    const pragmas = [`pragma case_sensitive_like = ${await list("select 'a' not like 'A'")}`];
    for (const name of PRAGMAS) pragmas.push(`pragma ${name} = ${await list(`pragma ${name}`)}`);
    const extras = await list(EXTRAS);
    const before = (await needsKeysOff(session, statements)) && (await orphansOf(link));
    // SQLite ignores a change to this inside a transaction.
    if (before) await session.control('pragma foreign_keys = off');
    return {
      async check() {
        const after = before && (await orphansOf(link));
        if (!after || after.count <= before.count) return;
        throw new Error(
          `it leaves rows in ${after.tables.join(', ')} whose foreign key matches nothing`,
        );
      },
      async reset() {
        const added = link.inTransaction
          ? []
          : (await list(EXTRAS)).filter((one) => !extras.includes(one));
        await session.control([...pragmas, ...added].join('; '));
      },
    };
  },
};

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
async function needsKeysOff({ link }: Session, statements: readonly Statement[]): Promise<boolean> {
  const dropped = new Set<string | undefined>();
  const renamed = new Set<string | undefined>();
  for (const statement of statements) {
    const text = mask(statement.text, 'sqlite', []);
    const [drops, creates, renames] = [DROPS, CREATES, RENAMES].map((one) => tableIn(text, one));
    if (drops) dropped.add(drops);
    if (renames) renamed.add(renames);
    if (KEYS_OFF.test(text) || dropped.has(creates ?? renames) || renamed.has(drops)) return true;
  }
  if (!dropped.size) return false;
  const { rows } = await link.run(
    `select t.name, k."table" from sqlite_master t, pragma_foreign_key_list(t.name) k where t.type = 'table'`,
    [],
    true,
  );
  return (rows as string[][]).some((key) => {
    const [child, parent] = key.map((name) => name.toLowerCase());
    return dropped.has(parent) && !dropped.has(child);
  });
}
