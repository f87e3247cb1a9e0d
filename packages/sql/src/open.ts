import { resolve } from 'node:path';
import type { Mode } from '@tenon/core';
import { parseSettings, silentLogger, type OpenOptions } from '@tenon/core/kit';
import type { Database } from './database.js';
import { loadDriver } from './drivers/load.js';
import { Evolutions } from './migrations/evolutions.js';
import type { Migrator } from './migrations/migrator.js';
import { Pool } from './pool/pool.js';
import { PooledDatabase } from './pooled-database.js';
import { instanceSettings, type DatabaseSettings, type Settings } from './settings.js';
import { isEmbedded, pathOf } from './url.js';

interface Options extends OpenOptions {
  /** Decides the default of `migrations.auto`. It is `dev` unless given. */
  mode?: Mode | undefined;
  /** With `false`, the migrations are neither checked nor applied. */
  migrate?: boolean | undefined;
}

export interface OpenDatabase {
  readonly db: Database;
  readonly migrator: Migrator;
  /** Rejects unless the database answers. */
  ping(): Promise<void>;
  /** Lets running work finish, for up to `closeTimeout`, then closes every connection. */
  close(): Promise<void>;
}

/** Connects, proves the connection, and migrates, with no injector. */
export async function openDatabase(
  input: DatabaseSettings,
  options: Options = {},
): Promise<OpenDatabase> {
  const name = options.name ?? 'db.default';
  const settings = parseSettings(instanceSettings, input, name);
  const db = await connect(settings, { ...options, name });
  const migrator = migratorOf(db, settings, options);
  try {
    if (options.migrate !== false) await migrator.prepare();
  } catch (error) {
    await db.close();
    throw error;
  }
  return { db, migrator, ping: () => db.ping(), close: () => db.close() };
}

export async function connect(
  settings: Settings,
  { name, logger = silentLogger, root = '.', mode, signal }: Options & { name: string },
): Promise<PooledDatabase> {
  signal?.throwIfAborted();
  if (mode === 'prod' && isEmbedded(settings.url) && !pathOf(settings.url)) {
    logger.warn({ db: name }, `${name} is in memory, so its data is lost when the process ends.`);
  }
  const driver = await loadDriver(settings, name, root);
  const pool = new Pool({ name, driver, settings, logger });
  const giveUp = (): void => pool.abandon(signal!.reason as Error);
  signal?.addEventListener('abort', giveUp);
  try {
    signal?.throwIfAborted();
    await pool.open();
  } catch (error) {
    await pool.close();
    throw signal?.aborted ? signal.reason : error;
  } finally {
    signal?.removeEventListener('abort', giveUp);
  }
  return new PooledDatabase(pool, mode === 'test');
}

export function migratorOf(
  db: PooledDatabase,
  { migrations }: Settings,
  { logger = silentLogger, root = '.', mode, signal }: Options,
): Migrator {
  const name = db.name.replace(/^db\./, '');
  return new Evolutions(db, {
    ...migrations,
    dir: resolve(root, migrations.dir ?? `conf/evolutions/${name}`),
    dirIsOptional: migrations.dir === undefined,
    auto: migrations.auto ?? mode !== 'prod',
    flag: name === 'default' ? '' : ` --db ${name}`,
    logger,
    signal,
  });
}
