import { TenonError } from '@tenon/core/kit';
import { Session } from '../../pool/session.js';
import { sql } from '../../tag.js';
import { headOf, mask } from '../../text/lexer.js';
import { tryServerLock, type FileToRun, type Migrating } from '../migrating.js';

const LOCK = "left(concat('tenon:', coalesce(database(), '')), 64)";

export const migrating: Migrating = {
  transactional: false,
  history: { text: 'longtext', time: 'datetime(3)', options: 'character set utf8mb4' },
  findTable: (name) =>
    sql`select 1 from information_schema.tables where table_schema = database() and table_name = ${name}`,
  tryLock: (session) => tryServerLock(session, `get_lock(${LOCK}, 0)`, `release_lock(${LOCK})`),
  /** Resetting a connection would free its lock too, so each file gets a new one. */
  async beginFile(holder, file) {
    await refuseOtherDatabase(holder, file);
    // The lock's connection has nothing to say while a file runs.
    await holder.control('set wait_timeout = 2000000').catch(() => {});
    const session = new Session(holder.source, () => {});
    if (holder.lost) throw holder.lost;
    holder.onGone = (reason) => session.destroy(reason);
    await holder.waitFor(session.open());
    return { session, reset: () => session.retire() };
  },
};

/** A dump that names its database would replace the tables of that one, and count as applied here. */
async function refuseOtherDatabase(
  holder: Session,
  { file, statements }: FileToRun,
): Promise<void> {
  const last = statements.findLast(({ text }) => /^use\b/.test(headOf(text, 'mysql')));
  if (!last) return;
  const used = mask(last.text, 'mysql', [])
    .trim()
    .slice('use'.length)
    .trim()
    .replace(/^[`"]|[`"]$/g, '');
  const [{ name }] = (await holder.control('select database() as name')).rows as [{ name: string }];
  if (used.toLowerCase() === name.toLowerCase()) return;
  throw new TenonError(
    'MIGRATION_INVALID',
    `${file}:${last.line} leaves the database ${name} for ${used}. Remove that line, or dump without --databases.`,
  );
}
