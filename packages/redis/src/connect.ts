import {
  messageOf,
  parseSettings,
  redactUrl,
  scrub,
  TenonError,
  withDeadline,
  type OpenOptions,
} from '@tenon/core/kit';
import { Redis } from 'ioredis';
import { instanceSettings, type RedisSettings } from './settings.js';

export interface RedisConnection {
  readonly client: Redis;
  /** Lets running commands finish, then closes. It works in any connection state. */
  close(): Promise<void>;
}

/** Connects, and proves the connection within `connectTimeout`. */
export async function openRedis(
  input: RedisSettings,
  options: OpenOptions = {},
): Promise<RedisConnection> {
  const { name = 'redis', logger } = options;
  const settings = parseSettings(instanceSettings, input, name);
  const { url, connectTimeout, commandTimeout, closeTimeout } = settings;
  const client = new Redis(url, {
    connectTimeout,
    commandTimeout,
    ...settings.options,
    lazyConnect: true,
  });
  // A refused password arrives only on this event; `connect` says just that the socket closed.
  let reason: unknown;
  client.on('error', (error) => {
    reason ??= error;
    logger?.debug({ name }, scrub(messageOf(error)));
  });

  try {
    await withDeadline(
      client.connect(),
      connectTimeout,
      () => new Error(`no answer within ${connectTimeout} ms`),
    );
  } catch (error) {
    client.disconnect();
    const cause = reason ?? error;
    const message = `${name} cannot connect to ${redactUrl(url)}: ${scrub(messageOf(cause))}`;
    throw new TenonError('REDIS_CONNECTION', message, { cause });
  }
  return {
    client,
    async close() {
      if (client.status === 'ready')
        await withDeadline(client.quit(), closeTimeout, Error).catch(() => {});
      client.disconnect();
    },
  };
}
