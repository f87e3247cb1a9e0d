import type { Mode } from '@tenon/core';
import { firstConnection, parseSettings, silentLogger, type OpenOptions } from '@tenon/core/kit';
import type { Database } from './database.js';
import { loadDriver } from './engines/load.js';
import type { Confinement } from './engines/tooling.js';
import { Evolutions } from './migrations/evolutions.js';
import { folderOf } from './migrations/folder.js';
import type { Migrator } from './migrations/migrator.js';
import { createPgPool, type PgPool } from './pg-pool/pg-pool.js';
import { Pool } from './pool/pool.js';
import { PooledDatabase } from './pooled-database.js';
import { instanceSettings, type DatabaseSettings, type Settings } from './settings.js';
import { isEmbedded, pathOf } from './url/engines.js';

/** What `openDatabase` takes after the settings. */
interface Options extends OpenOptions {
  /** Decides the default of `migrations.auto`. It is `dev` unless given. */
  mode?: Mode | undefined;
  /** With `false`, the migrations are neither checked nor applied. */
  migrate?: boolean | undefined;
}

/** A database that was opened with no injector, and that its opener must close. */
export interface OpenDatabase {
  /** Runs statements and transactions. */
  readonly db: Database;
  /** Shows, applies and reverts its migrations. */
  readonly migrator: Migrator;
  /** The pool to give libraries that are written for pg. It needs PostgreSQL or PGlite. */
  pgPool(): Promise<PgPool>;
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
  let shared: Promise<PgPool> | undefined;
  const pgPool = (): Promise<PgPool> => (shared ??= createPgPool(db));
  return { db, migrator, pgPool, ping: () => db.ping(), close: () => db.close() };
}

export async function connect(
  settings: Settings,
  { name, logger = silentLogger, root = '.', mode, signal }: Options & { name: string },
): Promise<PooledDatabase> {
  signal?.throwIfAborted();
  if (mode === 'prod' && isEmbedded(settings.url)) {
    const warning = pathOf(settings.url)
      ? `${name} is embedded, so no other machine sees its data, and each statement blocks this process.`
      : `${name} is in memory, so its data is lost when the process ends.`;
    logger.warn({ db: name }, warning);
  }
  const driver = await loadDriver(settings, { name, root, inTest: mode === 'test' });
  const source = { name, driver, settings, logger };
  const direct = settings.listenUrl && { ...settings, url: settings.listenUrl, pooler: undefined };
  const listening = direct
    ? { ...source, settings: direct, driver: await loadDriver(direct, { name, root }) }
    : source;
  const pool = new Pool(source);
  await firstConnection({
    // Each connection keeps to `connectTimeout` by itself, and explains its own failure.
    timeout: Infinity,
    signal,
    connect: () => pool.open(),
    explain: (cause) => cause as Error,
    close() {
      if (signal?.aborted) pool.abandon(signal.reason as Error);
      return pool.close();
    },
  });
  return new PooledDatabase(pool, mode === 'test', listening);
}

export function migratorOf(
  db: PooledDatabase,
  settings: Settings,
  { logger = silentLogger, root = '.', mode, signal }: Options,
  all: Record<string, Settings> = {},
  confinement?: Confinement,
): Migrator {
  const name = db.name.replace(/^db\./, '');
  const { migrations } = settings;
  return new Evolutions(db, {
    ...migrations,
    ...folderOf(name, root, { ...all, [name]: settings }),
    confinement,
    auto: migrations.auto ?? mode !== 'prod',
    flag: name === 'default' ? '' : ` --db ${name}`,
    logger,
    signal,
  });
}
