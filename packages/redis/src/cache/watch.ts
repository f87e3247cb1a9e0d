import { setTimeout as sleep } from 'node:timers/promises';
import type { CacheChange } from '@tenon/cache';
import type { Logger } from '@tenon/core';
import { messageOf, onAbort, scrub, unlessAborted, within } from '@tenon/core/kit';
import type { Cluster, Redis } from 'ioredis';
import type { Client } from '../client.js';

const PING_EVERY_MS = 1000;
const PING_DEADLINE_MS = 2000;
const RETRY_MS = 250;

export const writeChange = (change: CacheChange): string =>
  `1:${change.type}:${'name' in change ? change.name : ''}`;

function readChange(message: string): CacheChange {
  const [, type, name] = /^1:(key|tag):(.*)$/s.exec(message) ?? [];
  // A message from another version may stand for any change.
  return type ? { type: type as 'key' | 'tag', name: name! } : { type: 'clear' };
}

/** A plain connection even in a cluster, whose own subscriber hides its reconnects. */
function connectionBeside(client: Client): Redis {
  const nodes = client.isCluster ? (client as Cluster).nodes('all') : [client as Redis];
  const node = nodes[Math.floor(Math.random() * nodes.length)];
  if (!node) throw new Error('no node of the cluster is known');
  return node.duplicate({
    lazyConnect: true,
    retryStrategy: null,
    enableOfflineQueue: true,
    disconnectTimeout: 0,
  });
}

const closeListeners = new WeakMap<Client, Set<() => void>>();

/** Through one listener for each client, as Node warns of a leak at the eleventh. */
function whenClosed(client: Client, listener: () => void): () => void {
  const listeners = closeListeners.get(client) ?? new Set();
  if (!closeListeners.has(client)) client.on('close', () => listeners.forEach((call) => call()));
  closeListeners.set(client, listeners.add(listener));
  return () => void listeners.delete(listener);
}

/** Reports `live` once subscribed, then each change, and rejects once any could be missed. */
async function listen(
  client: Client,
  channel: string,
  report: (change: CacheChange) => void,
  signal: AbortSignal,
): Promise<never> {
  const subscriber = connectionBeside(client);
  const lost = new AbortController();
  const lose = (reason?: unknown): void => lost.abort(reason ?? new Error('the connection closed'));
  const closed = (): void => lose();
  subscriber.on('error', lose).on('close', closed);
  // The client may be leaving a demoted master, which need not hear of later changes.
  const leave = whenClosed(client, closed);
  subscriber.on('message', (_channel, message) => report(readChange(message)));
  const unwatch = onAbort(signal, lose);
  try {
    await unlessAborted(subscriber.subscribe(channel), lost.signal);
    if (!lost.signal.aborted) report({ type: 'live' });
    // A frozen server or a dropped route closes nothing, so silence has to be looked for.
    for (;;) {
      await sleep(PING_EVERY_MS, undefined, { signal: lost.signal });
      await within(PING_DEADLINE_MS, () => subscriber.ping(), { signal: lost.signal });
    }
  } catch (error) {
    throw lost.signal.reason ?? error;
  } finally {
    unwatch();
    leave();
    subscriber.removeAllListeners('message').disconnect();
  }
}

/** Keeps a subscription to `channel` up until the function it gives is called. */
export function watchChannel(
  client: Client,
  channel: string,
  logger: Logger,
  report: (change: CacheChange) => void,
): () => Promise<void> {
  const controller = new AbortController();
  const { signal } = controller;
  let warned = false;
  const relay = (change: CacheChange): void => {
    if (change.type === 'live') warned = false;
    report(change);
  };
  const watching = (async () => {
    while (!signal.aborted && client.status !== 'end') {
      try {
        await listen(client, channel, relay, signal);
      } catch (error) {
        report({ type: 'lost' });
        if (!warned && !signal.aborted) {
          const reason = scrub(messageOf(error));
          logger.warn({ channel }, `The memory tier is off until it can subscribe: ${reason}`);
        }
        warned = true;
      }
      // With a signal that is aborted, this still waits a tick for the socket to be destroyed.
      await sleep(RETRY_MS, undefined, { signal }).catch(() => sleep(2));
    }
  })();
  return () => {
    controller.abort();
    return watching;
  };
}
