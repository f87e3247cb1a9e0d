/*
 * What `commandTimeout` means, by where a command is when its time is up:
 * - Waiting for a connection: it fails, and is never sent.
 * - Written: it fails, and may have run. The silent connection is dropped.
 * - Written, and blocking: it could still take an item, so it waits for its answer. It fails only
 *   once the connection is dropped, which ends it on the server too.
 */
import type { Command, Redis } from 'ioredis';
import type { Client } from './client.js';
import * as driver from './internals.js';

const TICK_MS = 250;

/** ioredis would send a command that timed out in an outage after reconnecting, minutes later. */
export function dropLapsedCommands(client: Client, commandTimeout?: number): void {
  // A batch goes out as one write, so it must be dropped whole. Its first command lapses first.
  const lapsedBatches = new WeakSet<object>();
  driver.beforeSend(client, (command, batch) => {
    const hasLapsed = driver.isSettled(command);
    if (hasLapsed || (batch && lapsedBatches.has(batch))) {
      if (batch) lapsedBatches.add(batch);
      if (!hasLapsed) command.reject(new Error(driver.TIMED_OUT));
      return false;
    }
    // A cluster starts the clock only once it has a node to send to.
    if (client.isCluster && commandTimeout) driver.startDeadline(command, commandTimeout);
    return true;
  });
  // Each failed attempt to reconnect is an error, so a long outage does not fill the queue.
  client.on('error', () => driver.pruneWaiting(client, (batch) => lapsedBatches.add(batch)));
}

/**
 * Drops a connection whose answer is overdue. A silent server may have been replaced, which only
 * reconnecting finds out. ioredis's `socketTimeout` knows no blocking commands, and takes a busy
 * spell of this process for silence.
 */
export function dropWhenSilent(client: Redis): void {
  const isOwed = (command: Command): boolean =>
    client.status === 'ready' && driver.unanswered(client).includes(command);
  driver.beforeSend(client, (command) => {
    if (driver.blockTimeOf(command)) driver.deferDeadline(command, () => !isOwed(command), TICK_MS);
  });

  let timer: NodeJS.Timeout | undefined;
  let bytesRead = 0;
  let silentMs = 0;
  const look = (): void => {
    const { commandTimeout } = client.options;
    const socket = driver.socketOf(client);
    const owed = socket.bytesRead === bytesRead ? driver.unanswered(client) : [];
    bytesRead = socket.bytesRead;
    silentMs = owed.length ? silentMs + TICK_MS : 0;
    if (!commandTimeout || !owed.length) return;
    // A blocking command loses its time once it has made another fail, which must not run later.
    const blockMs = owed.some(driver.isSettled) ? 0 : driver.blockTimeOf(owed[0]!);
    // The first tick may have come just after the command.
    if (silentMs - TICK_MS >= commandTimeout + blockMs)
      socket.destroy(new Error(`The server was silent for ${commandTimeout + blockMs} ms.`));
  };
  const rest = (): void => clearInterval(timer);
  client.on('close', rest).on('end', rest);
  client.on('connect', () => {
    rest();
    silentMs = 0;
    timer = setInterval(look, TICK_MS).unref();
  });
}
