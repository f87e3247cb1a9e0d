import { EventEmitter } from 'node:events';
import type { Logger } from '@tenon/core';
import { messageOf } from '@tenon/core/kit';
import { isDenial, storeFailure } from '../failure.js';
import { checkColumns, deleteEvents, deleteFinished } from '../internals.js';
import { migrate, qualifier, type Postgres, type Queryable } from './schema.js';
import { BATCH, type Store } from './store.js';

type Query = Queryable['query'];

/** What BullMQ takes for a client of its own. It holds no connection, since PGlite has only one. */
class Listener extends EventEmitter {
  #ending: Promise<(() => Promise<void>) | void> | undefined;

  constructor(
    private readonly send: Query,
    private readonly listen: (
      channel: string,
      tell: (payload: string) => void,
    ) => Promise<(() => Promise<void>) | void>,
  ) {
    super();
  }

  async query(text: string, values?: unknown[]): ReturnType<Query> {
    const channel = /^\s*LISTEN (\w+);?\s*$/m.exec(text)?.[1];
    if (channel)
      await (this.#ending ??= this.listen(channel, (payload) =>
        this.emit('notification', { channel, payload }),
      ));
    // The name would stay on one of the app's connections.
    else if (!text.includes("set_config('application_name'")) return this.send(text, values);
    return { rows: [] };
  }

  release(): void {
    void this.#ending?.then((end) => end?.()).catch(() => {});
  }
}

/** BullMQ waits and tries again only after an error with this code. It would spin on any other. */
function asOutage(error: unknown): never {
  const { code = '' } = error as { code?: string };
  if (/^(BM|22|23)/.test(code)) throw error;
  throw Object.assign(new Error(messageOf(error), { cause: error }), { code: 'ECONNREFUSED' });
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

  const listen: ConstructorParameters<typeof Listener>[1] = (channel, tell) =>
    db
      .listen(channel, tell, { onResume: () => tell(name) })
      .catch((error: unknown) =>
        logger.warn(
          `jobs.${name} cannot listen, so it looks for jobs every 5 to 10 seconds: ${messageOf(error)}`,
        ),
      );
  const optionsWith = (query: Query): ReturnType<Store['producerOptions']> => {
    const connect = async (): Promise<Listener> => new Listener(query, listen);
    return {
      connection: Object.assign(new EventEmitter(), { query, connect, end() {} }) as never,
      // BullMQ would trim its events inside the caller's transaction, and fail a serializable one.
      streams: { events: { maxLen: 0 } },
    };
  };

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
