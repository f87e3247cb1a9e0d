/*
 * What `commandTimeout` means, by where a command is when its time is up:
 * - Waiting for a connection: it fails, and is never sent.
 * - Written: it fails, and may have run. The silent connection is dropped.
 * - Written, and blocking: it could still take an item, so it waits for its answer. It fails only
 *   once the connection is dropped, which ends it on the server too.
 * - Written behind a blocking command: it fails, and the connection is dropped so that it never runs.
 */
import { Redis, type Command } from 'ioredis';
import type { Client } from './client.js';
import * as driver from './internals.js';

const TICK_MS = 250;
const TICKS_TO_CLOSE = 2;
const BUSY_MS = 10;
const BUSY_RETRIES = 3;
const TIMEOUTS_PER_PROBE = 5;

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

/** Calls `then` just after the sockets are read. After a busy spell, they are read again first. */
function afterReading(then: () => void, retries = BUSY_RETRIES): void {
  const began = performance.now();
  setImmediate(() => {
    if (retries && performance.now() - began > BUSY_MS) afterReading(then, retries - 1);
    else then();
  });
}

/**
 * Ends a connection that still owes an answer. It closes only the sending half, which ends a blocked
 * command on the server, and reads on, so an item that was popped meanwhile still arrives.
 */
function hangUp(socket: Redis['stream'], isOwed: () => boolean, onClose?: () => void): void {
  let { bytesRead } = socket;
  let quietLooks = 0;
  const look = (): void => {
    if (socket.destroyed) return;
    if (!isOwed() && !socket.writableEnded) return void (onClose && socket.off('close', onClose));
    quietLooks = socket.bytesRead === bytesRead ? quietLooks + 1 : 0;
    bytesRead = socket.bytesRead;
    // Not while bytes come in, as the server would cut a long answer short.
    if (quietLooks === 1) socket.end();
    if (quietLooks > TICKS_TO_CLOSE) socket.destroy(new Error('A blocked command was given up.'));
    else setTimeout(() => afterReading(look), TICK_MS).unref();
  };
  if (onClose) socket.prependOnceListener('close', onClose);
  afterReading(look);
}

/**
 * Keeps the server from running a blocking command, or one that waits behind it, for a caller who
 * has been told that it is over.
 */
function guardBlockingCommands(client: Redis): void {
  const isOwed = (command: Command): boolean =>
    client.status === 'ready' &&
    !driver.socketOf(client).destroyed &&
    driver.isUnanswered(client, command);
  let blocking: Command | undefined;
  driver.beforeSend(client, (command) => {
    const blocks = driver.blockTimeOf(command) > 0;
    if (blocks) blocking = command;
    if (!blocking || driver.isSettled(blocking)) return;
    driver.onSettled(command, (error) => {
      if (error && isOwed(command)) hangUp(driver.socketOf(client), () => isOwed(command));
    });
    if (!blocks) return;
    driver.deferDeadline(command, () => !isOwed(command), TICK_MS);
    if (!client.options.blockingTimeout) return;
    // With this option, a timer of ioredis makes up an empty answer. A real one may be on its way.
    driver.deferAnswer(command, (answer) => {
      if (isOwed(command)) hangUp(driver.socketOf(client), () => isOwed(command), answer);
      else answer();
    });
  });
}

/** A blocked connection cannot be pinged, so this asks over another. A refusal is an answer too. */
function startProbe(client: Redis, onAnswer: () => void): Redis | undefined {
  const socket = driver.socketOf(client);
  // One that has just broken has no peer, and ioredis would fall back to its default address.
  if (!socket.remotePort && !client.options.path) return undefined;
  const other = new Redis({
    ...client.options,
    // The name or the sentinels may lead to another server by now.
    host: socket.remoteAddress,
    port: socket.remotePort,
    sentinels: undefined,
    tls: 'encrypted' in socket ? client.options.tls : undefined,
    // The caller keeps the time.
    commandTimeout: undefined,
    connectTimeout: 0,
    disconnectTimeout: 0,
    // It would print a warning each time, for a user who may not run INFO.
    enableReadyCheck: false,
    enableOfflineQueue: true,
    retryStrategy: null,
  });
  other.on('error', () => {});
  other.ping().then(onAnswer, onAnswer);
  return other;
}

/**
 * Drops a connection whose answer is overdue. A silent server may have been replaced, which only
 * reconnecting finds out. ioredis's `socketTimeout` knows no blocking commands, and takes a busy
 * spell of this process for silence.
 */
function dropWhenSilent(client: Redis): void {
  let timer: NodeJS.Timeout | undefined;
  let bytesRead = 0;
  let silentMs = 0;
  let probe: Redis | undefined;
  const endSilence = (): void => {
    silentMs = 0;
    probe?.disconnect();
    probe = undefined;
  };
  const look = (): void => {
    const { options } = client;
    const stream = driver.socketOf(client);
    const owed = stream.bytesRead === bytesRead && driver.oldestUnanswered(client);
    bytesRead = stream.bytesRead;
    if (!options.commandTimeout || !owed) return endSilence();
    silentMs += TICK_MS;
    const blockMs = driver.blockTimeOf(owed);
    const isEndless = blockMs === Infinity;
    const probeMs = options.commandTimeout * TIMEOUTS_PER_PROBE;
    const limitMs = isEndless ? 2 * probeMs : options.commandTimeout + blockMs;
    if (isEndless && silentMs >= probeMs) probe ??= startProbe(client, endSilence);
    // The first tick may have come just after the command.
    if (silentMs - TICK_MS >= limitMs)
      stream.destroy(new Error('The server did not answer in time.'));
  };
  const rest = (): void => {
    clearInterval(timer);
    endSilence();
  };
  client.on('close', rest).on('end', rest);
  client.on('connect', () => {
    rest();
    timer = setInterval(look, TICK_MS).unref();
  });
}

/** For the client of one server, or of one node of a cluster. */
export function watchConnection(client: Redis): void {
  guardBlockingCommands(client);
  dropWhenSilent(client);
}
