import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@tenon/core';
import { TenonError } from '@tenon/core/kit';
import { DIALECTS } from '../engines/dialects.js';
import type { Session } from '../pool/session.js';
import type { PooledDatabase } from '../pooled-database.js';

export interface LockOptions {
  readonly lockTimeout: number;
  readonly logger: Logger;
  readonly signal: AbortSignal | undefined;
}

/**
 * Runs `work` on one connection, while no other process migrates. A holder that dies frees the
 * lock. Waiters poll, since a blocked statement would deadlock with `create index concurrently`.
 */
export function withMigrationLock<T>(
  db: PooledDatabase,
  { lockTimeout, logger, signal }: LockOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return db.withSession(async (session) => {
    if (session.inTransaction) {
      throw new TenonError('MIGRATION_FAILED', `${db.name} cannot migrate inside a transaction.`);
    }
    const { migrating } = DIALECTS[db.dialect];
    const end = performance.now() + lockTimeout;
    let unlock = await migrating.tryLock(session);
    if (!unlock) logger.info({ db: db.name }, `${db.name} waits for another process to migrate`);
    for (; !unlock; unlock = await migrating.tryLock(session)) {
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
      return await work(session);
    } finally {
      await unlock();
    }
  });
}
