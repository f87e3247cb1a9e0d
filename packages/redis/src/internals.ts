/*
 * All that this package uses of ioredis beyond its documented API. ioredis has no hook before a
 * command is written, and no way to take a command back or to see what a connection is waiting for.
 */
import { TenonError } from '@tenon/core/kit';
import { Command, Redis } from 'ioredis';
import type { Client } from './client.js';

interface Queued {
  readonly command: Command;
  /** The pipeline or transaction that the command is part of. */
  readonly stream?: object;
}
interface Queue {
  peekFront(): Queued | undefined;
  shift(): Queued;
  toArray(): Queued[];
}
interface Sender {
  sendCommand(command: Command, batch?: object, node?: object): unknown;
}

const queuesOf = (client: Client) =>
  client as unknown as Record<'offlineQueue' | 'commandQueue', Queue>;

/**
 * Calls `hook` for each command, and again if it is sent anew after a wait or a redirection. A
 * command for which it returns false goes no further. The hook that was added last runs first.
 */
export function beforeSend(
  clientOrPipeline: object,
  hook: (command: Command, batch?: object) => boolean | void,
): void {
  const sender = clientOrPipeline as Sender;
  const send = sender.sendCommand.bind(sender);
  sender.sendCommand = (command, batch, node) =>
    hook(command, batch) === false ? command.promise : send(command, batch, node);
}

/** Sends the arguments as they are, with no `keyPrefix`. */
export const sendBare = (client: Client, command: Command): unknown => client.sendCommand(command);

export const isSettled = (command: Command): boolean => command.isSettled;

/** Only the first call for a command counts. */
export const startDeadline = (command: Command, ms: number): void => command.setTimeout(ms);

export const canBlock = (name: string): boolean => Command.checkFlag('BLOCKING_COMMANDS', name);

/** For how many milliseconds the server may hold a command back. */
export function blockTimeOf(command: Command): number {
  const { name, args } = command;
  let ms;
  if (/^wait(aof)?$/i.test(name)) ms = Number(args.at(-1));
  // ioredis would take a group or a consumer that is called "block" for the option.
  else if (/^xreadgroup$/i.test(name)) return blockTimeOf(new Command('xread', args.slice(3)));
  else if (canBlock(name)) ms = command.extractBlockingTimeout();
  return ms === 0 ? Infinity : ms || 0;
}

/** Hears how a command ends. Its promise is left alone, so a rejection nobody handles is heard of. */
export function onSettled(command: Command, listener: (error?: Error) => void): void {
  const { resolve, reject } = command;
  command.resolve = (reply) => (listener(), resolve(reply));
  command.reject = (error) => (listener(error), reject(error));
}

export const TIMED_OUT = 'Command timed out';

/** Keeps a command from timing out for as long as `isDue` is false, which is asked every `ms`. */
export function deferDeadline(command: Command, isDue: () => boolean, ms: number): void {
  const { reject, promise } = command;
  // A cluster that retries a pipeline gives its commands new promises, and new deadlines.
  const isOver = (): boolean => command.isSettled || command.promise !== promise;
  command.reject = (error) => {
    if (error.message !== TIMED_OUT || isDue()) reject(error);
    else setTimeout(() => isOver() || command.reject(error), ms).unref();
  };
}

/** Lets `hook` choose when each answer is given. The first that it gives counts. */
export function deferAnswer(command: Command, hook: (answer: () => void) => void): void {
  const { resolve } = command;
  command.resolve = (reply) => hook(() => command.isSettled || resolve(reply));
}

/** Whether a command was written and has no answer yet. */
export const isUnanswered = (client: Redis, command: Command): boolean =>
  queuesOf(client)
    .commandQueue.toArray()
    .some((queued) => queued.command === command);

export const oldestUnanswered = (client: Redis): Command | undefined =>
  queuesOf(client).commandQueue.peekFront()?.command;

export const socketOf = (client: Redis): Redis['stream'] => client.stream;

/** Takes the settled commands off the front of those that wait for a connection. */
export function pruneWaiting(client: Client, onBatch: (batch: object) => void): void {
  const { offlineQueue } = queuesOf(client);
  while (offlineQueue.peekFront()?.command.isSettled) {
    const { stream } = offlineQueue.shift();
    if (stream) onBatch(stream);
  }
}

/** Throws if this ioredis lacks any of the above. It opens no connection. */
export function checkDriver(): void {
  const client = new Redis({ lazyConnect: true });
  const command = new Command('blpop', ['key', 2]);
  const { offlineQueue, commandQueue } = queuesOf(client);
  const has = (holder: unknown, ...names: string[]): boolean =>
    names.every((name) => typeof Object(holder)[name] === 'function');
  const found = {
    sendCommand: has(client, 'sendCommand') && has(client.pipeline(), 'sendCommand'),
    offlineQueue: has(offlineQueue, 'peekFront', 'shift'),
    commandQueue: has(commandQueue, 'peekFront', 'toArray'),
    Command:
      has(Command, 'checkFlag') &&
      has(command, 'resolve', 'reject', 'setTimeout', 'extractBlockingTimeout') &&
      command.isSettled === false &&
      blockTimeOf(command) === 2000,
  };
  const [changed] = Object.entries(found).find(([, isThere]) => !isThere) ?? [];
  if (!changed) return;
  const message = `@tenon/redis cannot use this ioredis, whose ${changed} has changed. Upgrade @tenon/redis, or install ioredis 6.2.`;
  throw new TenonError('REDIS_DRIVER', message);
}
