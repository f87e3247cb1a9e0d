import { TenonError } from '@tenon/core/kit';
import type { Database } from '../../database.js';
import { Session } from '../../pool/session.js';
import { sql } from '../../tag.js';
import {
  refuseOtherEncoding,
  tryServerLock,
  type FileToRun,
  type Migrating,
  type Unlock,
} from '../migrating.js';
import { snapshot } from './session.js';

/** It is "tenon" in ASCII. */
const LOCK = 499917156206;
const ENCODING = /^set\s+(?:client_encoding\s*(?:=|to)|names)\s*'?([\w-]+)/i;
const STORES_PATH = /^alter\s+(?:database|role|user)\b.*\bsearch_path\b/is;

export const migrating: Migrating = {
  transactional: true,
  history: { text: 'text', time: 'timestamp' },
  findTable: (name) => sql`select 1 where to_regclass(${name}) is not null`,
  keepsHistory,
  async tryLock(session) {
    // No other process can reach PGlite, and this one holds its only connection.
    if (session.source.driver.embedded) return async () => {};
    if (session.link.pooled) return tryBeside(session);
    return tryServerLock(session, `pg_try_advisory_lock(${LOCK})`, `pg_advisory_unlock(${LOCK})`);
  },
  async beginFile(session, file) {
    refuseOtherEncoding(file, 'postgres', ENCODING, /^(?:utf-?8|unicode|sql_ascii|default)$/i);
    const { atomic } = file;
    const { link, source } = session;
    const restore = await snapshot((text) => session.control(text), !!link.pooled);
    // From version 14, this makes PostgreSQL drop the work and the lock of a client that is gone.
    const watch = 'set client_connection_check_interval = 1000';
    if (atomic && !source.driver.embedded && !link.pooled)
      await session.control(watch).catch(() => {});
    const movesPath = await mayMovePath(session, file);
    return {
      async check() {
        if (!atomic) return;
        // Deferred triggers run while they still see what the file set.
        await session.control('set constraints all immediate', 0);
        if (movesPath) await refuseHiding(session, file.history);
      },
      reset: () => session.control(`${restore}; close all; discard temp`),
    };
  },
};

/**
 * A history further down the search path is this app's if its role made it and the server gives the
 * path. Otherwise it may be another app's, which would skip the files recorded there. Yet a second
 * history would hide it, and files would run again.
 */
async function keepsHistory(db: Database, name: string): Promise<boolean> {
  const [found] = await db.query<{ home: string; first: string; own: boolean }>(sql`
    select relnamespace::regnamespace::text as home, quote_ident(current_schema()) as first,
      pg_get_userbyid(relowner) = current_user and source not in ('client', 'session') as own
    from pg_class, pg_settings where oid = to_regclass(${name}) and name = 'search_path'`);
  if (!found) return false;
  const { home, first, own } = found;
  if (home === first) return true;
  if (!(await db.query(sql`select 1 from ${sql.id(name)} limit 1`)).length) return false;
  if (own) return true;
  throw new TenonError(
    'MIGRATION_INVALID',
    `${db.name}: the search path starts with ${first}, but the history is in ${home}, and may be another app's. If it is this app's, run "alter table ${home}.${name} set schema ${first}". If not, migrate once with only ${first} on the path.`,
  );
}

/** A search path that the app itself gives wins over any that a file stores. */
async function mayMovePath(session: Session, { statements }: FileToRun): Promise<boolean> {
  if (!statements.some(({ text }) => STORES_PATH.test(text))) return false;
  const { rows } = await session.control(
    "select 1 from pg_settings where name = 'search_path' and source in ('client', 'session')",
  );
  return !rows.length;
}

/** If the next connection found no history, it would run every file again. */
async function refuseHiding(session: Session, history: string): Promise<void> {
  const stored = await session.control(`select set_config('search_path', (
    select substr(one, length('search_path=') + 1) from pg_db_role_setting, unnest(setconfig) one
    where one like 'search_path=%'
      and setdatabase in (0, (select oid from pg_database where datname = current_database()))
      and setrole in (0, (select oid from pg_roles where rolname = session_user))
    order by setrole desc, setdatabase desc limit 1), true) as path`);
  const { rows } = await session.control(`select 1 where to_regclass('${history}') is null`);
  if (!rows.length) return;
  const [{ path }] = stored.rows as [{ path: string }];
  throw new Error(
    `it stores the search path ${path}, on which ${history} would not be found. Add that table's schema to the path, or put search_path in the URL`,
  );
}

/**
 * A pooler keeps to one server connection only within a transaction, so the lock is held by one
 * that stays open beside the migration. It is the same lock that a direct connection takes.
 */
async function tryBeside(session: Session): Promise<Unlock | undefined> {
  let held = false;
  const holder: Session = new Session(session.source, () => held && session.destroy(holder.lost));
  const unlock = async (): Promise<void> => {
    held = false;
    await holder.undo(['rollback']);
    await holder.close();
  };
  await holder.open();
  try {
    const { rows } = await holder.control(
      `begin isolation level read committed; set local idle_in_transaction_session_timeout = 0; select pg_try_advisory_xact_lock(${LOCK}) as taken`,
    );
    held = (rows[0] as { taken: boolean }).taken;
    return held ? unlock : undefined;
  } finally {
    if (!held) await unlock();
  }
}
