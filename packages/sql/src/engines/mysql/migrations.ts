import { TenonError } from '@tenon/core/kit';
import { Session } from '../../pool/session.js';
import { sql } from '../../tag.js';
import { headOf, mask } from '../../text/lexer.js';
import {
  refuseOtherEncoding,
  tryServerLock,
  type FileToRun,
  type Migrating,
} from '../migrating.js';

const LOCK = "left(concat('tenon:', coalesce(database(), '')), 64)";
/** Dumps write their settings as directives. */
const OF_DUMP = /^\/\*!\d+ set /i;
const ENCODING =
  /^(?:\/\*!\d*\s*)?set\s+(?:names|character\s+set|charset|(?:session\s+|@@)?character_set_client\s*=)\s*['"]?(@?\w+)/i;

export const migrating: Migrating = {
  transactional: false,
  history: { text: 'longtext', time: 'datetime(3)', options: 'character set utf8mb4' },
  findTable: (name) =>
    sql`select 1 from information_schema.tables where table_schema = database() and table_name = ${name}`,
  tryLock: (session) => tryServerLock(session, `get_lock(${LOCK}, 0)`, `release_lock(${LOCK})`),
  /** Resetting a connection would free its lock too, so each file gets a new one. */
  async beginFile(holder, file) {
    refuseOtherEncoding(file, 'mysql', ENCODING, /^(?:utf8mb4|default)$/i);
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
  const uses = statements.filter(({ text }) => /^use\b/.test(headOf(text, 'mysql')));
  if (!uses.length) return;
  const { rows } = await holder.control(
    'select database() as name, @@lower_case_table_names as folds',
  );
  const [{ name, folds }] = rows as [{ name: string; folds: unknown }];
  const fold = (one: string): string => (Number(folds) ? one.toLowerCase() : one);
  // A file that is written by hand may visit another database and come back.
  const isDump = statements.some(({ text }) => OF_DUMP.test(text));
  for (const { text, line } of isDump ? uses : uses.slice(-1)) {
    const used = mask(text, 'mysql', [])
      .trim()
      .slice('use'.length)
      .trim()
      .replace(/^[`"]|[`"]$/g, '');
    if (fold(used) === fold(name)) continue;
    throw new TenonError(
      'MIGRATION_INVALID',
      `${file}:${line} leaves the database ${name} for ${used}. Dump one database, without --databases, or remove that line if the rest is meant for ${name}.`,
    );
  }
}
