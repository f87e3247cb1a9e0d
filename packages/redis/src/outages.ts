import type { Logger } from '@tenon/core';
import type { Client } from './client.js';
import { safeMessage } from './failure.js';
import type { Settings } from './settings.js';

/** Why each client is out of touch, with no secret in it. ioredis says so only in an event. */
const reasons = new WeakMap<Client, string>();

/** Logs each outage and keeps its reason. `cause` is that of a first connect which failed. */
export function watchOutages(
  client: Client,
  settings: Settings,
  name: string,
  logger: Logger,
  cause?: unknown,
): void {
  let up = client.status === 'ready';
  const remember = (error: unknown): void => void reasons.set(client, safeMessage(error, settings));
  if (cause) remember(cause);
  client.on('error', remember);
  client.on('reconnecting', () => {
    if (up) logger.warn({ redis: name }, `${name} lost its connection, and is reconnecting.`);
    up = false;
  });
  client.on('ready', () => {
    if (!up) logger.info({ redis: name }, `${name} is connected.`);
    up = true;
    reasons.delete(client);
  });
}

export function assertConnected(client: Client): void {
  const { status } = client;
  if (status !== 'ready' && status !== 'wait')
    throw new Error(`Redis is not connected (${reasons.get(client) ?? `status: ${status}`})`);
}
