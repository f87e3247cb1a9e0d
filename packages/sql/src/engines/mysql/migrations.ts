import { Session } from '../../pool/session.js';
import { sql } from '../../tag.js';
import { tryServerLock, type Migrating } from '../migrating.js';

const LOCK = "left(concat('tenon:', coalesce(database(), '')), 64)";

export const migrating: Migrating = {
  transactional: false,
  history: { text: 'longtext', time: 'datetime(3)', options: 'character set utf8mb4' },
  findTable: (name) =>
    sql`select 1 from information_schema.tables where table_schema = database() and table_name = ${name}`,
  tryLock: (session) => tryServerLock(session, `get_lock(${LOCK}, 0)`, `release_lock(${LOCK})`),
  /** Resetting a connection would free its lock too, so each file gets a new one. */
  async beginFile(holder) {
    // The lock's connection has nothing to say while a file runs.
    await holder.control('set wait_timeout = 2000000').catch(() => {});
    const session = new Session(holder.source, () => {});
    if (holder.lost) throw holder.lost;
    holder.onGone = (reason) => session.destroy(reason);
    await holder.waitFor(session.open());
    return { session, reset: () => session.retire() };
  },
};
