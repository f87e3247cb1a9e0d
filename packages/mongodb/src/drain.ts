import { InFlight, waitAtMost } from '@tenon/core/kit';
import type { MongoClient } from 'mongodb';
import type { Sockets } from './internals.js';

// Time to tell the server which sessions and cursors it can forget.
const FAREWELL_MS = 500;

/**
 * Watches a client's commands. Gives the function that waits for them, and then closes it: the
 * driver's own `close` cuts running commands off, and then waits on a server that may be silent.
 */
export function closerOf(
  client: MongoClient,
  sockets: Sockets,
): (timeoutMs: number) => Promise<void> {
  const running = new InFlight();
  client.on('connectionCheckOutStarted', () => running.begin());
  client.on('connectionCheckOutFailed', () => running.end());
  client.on('connectionCheckedIn', () => running.end());

  let closing: Promise<void> | undefined;
  const close = async (timeoutMs: number): Promise<void> => {
    await waitAtMost(running.idle(), timeoutMs);
    const destroy = sockets.destroyerOf(client);
    await waitAtMost(client.close(), Math.min(timeoutMs, FAREWELL_MS));
    destroy();
  };
  return (timeoutMs) => (closing ??= close(timeoutMs));
}
