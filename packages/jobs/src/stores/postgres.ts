import { TenonError, type Logger } from '@tenon/core';
import { messageOf, type Offers } from '@tenon/core/kit';
import { isDenial, storeFailure } from '../failure.js';
import {
  asOutage,
  checkColumns,
  deleteEvents,
  deleteFinished,
  poolOf,
  qualifier,
  SCHEMA,
  versionOfTables,
  type Listen,
  type Query,
} from '../internals.js';
import { BATCH, type Store } from './store.js';

type Postgres = Offers['postgres'];

/** Makes or upgrades the jobs' tables, or with `mayChange` off, refuses if that is needed. */
export async function migrate(
  { pool }: Postgres,
  store: string,
  mayChange: boolean,
): Promise<boolean> {
  const { LATEST_SCHEMA_VERSION, runMigrations } = await import('bullmq');
  if ((await versionOfTables(pool)) >= LATEST_SCHEMA_VERSION) return false;
  if (!mayChange) {
    const advice = `Run "tenon jobs migrate", or set ${store}.migrations.auto = true.`;
    throw new TenonError(
      'JOBS_MIGRATION_PENDING',
      `The jobs' tables in ${store} are missing or old. ${advice}`,
    );
  }
  const client = await pool.connect();
  await runMigrations(client as never, SCHEMA).finally(() => client.release());
  return true;
}

/** Gives the function that makes BullMQ's statements fit to send. */
async function prepare(
  postgres: Postgres,
  store: string,
  logger: Logger,
): Promise<(text: string) => string> {
  if (await migrate(postgres, store, postgres.migrates))
    logger.info(`Migrated the jobs' tables in ${store}`);
  await checkColumns(postgres.pool);
  return qualifier(postgres.pool);
}

export async function postgresStore(
  postgres: Postgres,
  store: string,
  name: string,
  logger: Logger,
): Promise<Store> {
  const { db, pool } = postgres;
  const qualified = await prepare(postgres, store, logger).catch((error: unknown) => {
    throw isDenial(error) ? storeFailure(`jobs.${name} cannot open its store`, error) : error;
  });
  const { createPostgresBackend } = await import('bullmq');
  // Handlers may hold the whole pool for longer than a lock lasts.
  const reserve = postgres.openReserve?.();

  const listen: Listen = (channel, tell) =>
    db
      .listen(channel, tell, { onResume: () => tell(name) })
      .catch((error: unknown) =>
        logger.warn(
          `jobs.${name} cannot listen, so it looks for jobs every 5 to 10 seconds: ${messageOf(error)}`,
        ),
      );
  const optionsWith = (query: Query): ReturnType<Store['producerOptions']> => ({
    connection: poolOf(query, listen),
    // BullMQ would trim its events inside the caller's transaction, and fail a serializable one.
    streams: { events: { maxLen: 0 } },
  });

  return {
    producerOptions: () => optionsWith((text, values) => pool.query(qualified(text), values)),
    workerOptions: (onDenial) =>
      optionsWith((text, values) =>
        (reserve ?? pool).query(qualified(text), values).catch((error: unknown) => {
          if (isDenial(error)) onDenial(error);
          return asOutage(error);
        }),
      ),
    backend: createPostgresBackend as never,
    joins: db,
    deleteExpired: (_bull, expired) => deleteFinished(pool, name, expired, BATCH),
    deleteEvents: () => deleteEvents(pool, name, BATCH),
    close: () => reserve?.close(),
  };
}
