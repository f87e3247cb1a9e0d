import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@tenon/core';
import { TenonError } from '@tenon/core/kit';
import { Session } from '../pool/session.js';
import type { PooledDatabase } from '../pooled-database.js';
import { tryLock } from '../engines/process-lock.js';
import { raw } from '../tag.js';

export interface LockOptions {
  readonly lockTimeout: number;
  readonly logger: Logger;
  readonly signal: AbortSignal | undefined;
}

// Every release must ask for the same lock. The number is "tenon" in ASCII.
const POSTGRES = ['pg_try_advisory_lock(499917156206)', 'pg_advisory_unlock(499917156206)'];
const MYSQL_NAME = "left(concat('tenon:', coalesce(database(), '')), 64)";
const MYSQL = [`get_lock(${MYSQL_NAME}, 0)`, `release_lock(${MYSQL_NAME})`];

type Unlock = () => Promise<unknown>;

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
      `begin isolation level read committed; set local idle_in_transaction_session_timeout = 0; select ${POSTGRES[0]!.replace('_lock', '_xact_lock')} as taken`,
    );
    held = (rows[0] as { taken: boolean }).taken;
    return held ? unlock : undefined;
  } finally {
    if (!held) await unlock();
  }
}

async function tryOnce(db: PooledDatabase, session: Session): Promise<Unlock | undefined> {
  const { embedded, file } = session.source.driver;
  // No other process can reach PGlite or a database in memory, and we hold the one connection.
  if (embedded) return file ? tryLock(file) : async () => {};
  if (session.link.pooled) return tryBeside(session);
  const [lock, unlock] = db.dialect === 'postgres' ? POSTGRES : MYSQL;
  const row = await db.queryOne(raw(`select ${lock} as taken`));
  if (!row?.taken) return undefined;
  return async () => {
    await db.query(raw(`select ${unlock}`)).catch(() => {});
    // A migration may have changed the connection's settings, so it is not used again.
    await session.retire();
  };
}

/**
 * Runs `work` on one connection, while no other process migrates. A holder that dies frees the
 * lock. Waiters poll, since a blocked statement would deadlock with `create index concurrently`.
 */
export function withMigrationLock<T>(
  db: PooledDatabase,
  { lockTimeout, logger, signal }: LockOptions,
  work: () => Promise<T>,
): Promise<T> {
  return db.withSession(async (session) => {
    if (session.inTransaction) {
      throw new TenonError('MIGRATION_FAILED', `${db.name} cannot migrate inside a transaction.`);
    }
    const end = performance.now() + lockTimeout;
    let unlock = await tryOnce(db, session);
    if (!unlock) logger.info({ db: db.name }, `${db.name} waits for another process to migrate`);
    for (; !unlock; unlock = await tryOnce(db, session)) {
      if (performance.now() > end) {
        throw new TenonError(
          'MIGRATION_LOCKED',
          `${db.name}: another process has held the migration lock for ${lockTimeout} ms. Wait for it, or raise migrations.lockTimeout.`,
        );
      }
      await sleep(100);
      signal?.throwIfAborted();
    }
    try {
      return await work();
    } finally {
      await unlock();
    }
  });
}
