import type { Database } from '@tenon/sql';
import { Kysely, type KyselyConfig } from 'kysely';
import { dialectOf } from './dialect.js';
import { JoinedKysely } from './joined-kysely.js';

/** A Kysely instance on a database's pool and in its transactions. It needs no closing. */
export function createKysely<Tables>(
  db: Database,
  options: Omit<KyselyConfig, 'dialect'> = {},
): Kysely<Tables> {
  const dialect = dialectOf(db);
  const config = { ...options, dialect };
  const executor = new Kysely(config).getExecutor();
  return new JoinedKysely(db, { config, dialect, executor, driver: dialect.createDriver() });
}
