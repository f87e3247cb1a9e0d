import { parseSettings, readPems, silentLogger, within, type OpenOptions } from '@tenon/core/kit';
import type { Redis } from 'ioredis';
import { createClient, type Client } from './client.js';
import { DEFAULT_TIMEOUTS, endpointOf } from './endpoint.js';
import { connectFailure, isRefusedLogin, safeMessage } from './failure.js';
import { Family } from './family.js';
import { checkDriver } from './internals.js';
import { watchOutages } from './outages.js';
import { instanceSettings, type RedisSettings, type Settings } from './settings.js';

/** A client that its caller must close. */
export interface RedisConnection {
  /** With `cluster` settings this is a `Cluster`, which has the same commands. */
  readonly client: Redis;
  /** Lets running commands finish, then closes the client and its duplicates, in any state. */
  close(): Promise<void>;
}

/** Connects, and gives what went wrong, if anything did. */
async function prove(client: Client, settings: Settings, signal?: AbortSignal): Promise<unknown[]> {
  const errors: unknown[] = [];
  let giveUp!: () => void;
  const givenUp = new Promise<void>((resolve) => (giveUp = resolve));
  // The reasons arrive only as events; `connect` says just that the socket closed.
  const note = (error: unknown): void => {
    errors.push(error);
    if (isRefusedLogin(error)) giveUp();
  };
  // Some come with no failed connect, such as that of a database number out of range.
  const fail = (error: unknown): void => {
    note(error);
    giveUp();
  };
  client.on('error', fail).on('node error', note).on('sentinelError', note);
  try {
    const { connectTimeout = DEFAULT_TIMEOUTS.connectTimeout } = settings;
    const connect = () => Promise.race([givenUp, client.connect().then(() => true)]);
    if (await within(connectTimeout, connect, { signal })) return [];
  } catch (error) {
    errors.push(error);
  } finally {
    client.off('error', fail).off('node error', note).off('sentinelError', note);
  }
  return errors;
}

/**
 * Connects, and proves the connection within `connectTimeout`.
 *
 * @example
 * ```ts
 * const { client, close } = await openRedis({ url: 'redis://127.0.0.1:6379' });
 * ```
 */
export async function openRedis(
  input: RedisSettings,
  options: OpenOptions = {},
): Promise<RedisConnection> {
  const { name = 'redis', logger = silentLogger, root = '.', signal } = options;
  const settings = parseSettings(instanceSettings, input, name);
  const tls = settings.tls
    ? await readPems(settings.tls === true ? {} : settings.tls, name, root)
    : undefined;
  signal?.throwIfAborted();
  checkDriver();

  const family = new Family(name, settings.closeTimeout, (error) =>
    logger.debug({ redis: name }, `${name}: ${safeMessage(error, settings)}`),
  );
  const client = family.adopt(createClient(settings, tls));
  const errors = await prove(client, settings, signal);
  const failure = errors.length ? connectFailure(name, settings, errors) : undefined;
  // Waiting cures neither a wrong password nor a client that has stopped trying.
  const lasting = failure?.code === 'REDIS_AUTH' || ['end', 'ready'].includes(client.status);
  if (signal?.aborted || (failure && (settings.required || lasting))) {
    await family.close();
    throw signal?.aborted ? signal.reason : failure;
  }
  if (failure) logger.warn({ redis: name }, `${failure.message} Going on, and trying again.`);
  watchOutages(client, settings, name, logger, failure?.cause);
  // Laziness was for the first connect. A duplicate is lazy only on request, as in plain ioredis.
  const { lazyConnect } = { ...settings.options, ...endpointOf(settings).agreed };
  client.options.lazyConnect = Boolean(lazyConnect);
  return { client: client as Redis, close: () => family.close() };
}
