import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@tenon/core/kit';
import { Command } from 'ioredis';
import type { Client } from './client.js';
import { isDemotion } from './failure.js';
import { blockTimeOf, canBlock } from './internals.js';
import { pinStreamEnds } from './stream-ends.js';

const PAUSE_MS = 100;
const DROPPED =
  /^(Command aborted due|Connection is closed|Reached the max retries|Too many Cluster redirections|CLUSTERDOWN|LOADING|UNBLOCKED force)/;

type Method = (...args: unknown[]) => Promise<unknown>;

/**
 * Has each blocking command go on waiting over a new connection when its own is lost, unless its
 * time is up. It is for a client with no `commandTimeout`.
 */
export function resumeBlockingCommands(client: Client, isClosing: () => boolean): void {
  // ioredis never settles a command that was lost in a drop, if the client ends while connecting.
  const waiting = new Set<(error: Error) => void>();
  client.on('end', () => waiting.forEach((fail) => fail(new Error('Connection is closed.'))));
  const untilEnd = (work: Promise<unknown>): Promise<unknown> =>
    new Promise((resolve, reject) => {
      waiting.add(reject);
      work.then(resolve, reject).finally(() => waiting.delete(reject));
    });

  async function persist(name: string, send: Method, given: unknown[]): Promise<unknown> {
    const args = name === 'xread' ? given.flat() : given;
    const began = performance.now();
    for (let dropped = false; ; dropped = true) {
      try {
        if (name === 'xread') pinStreamEnds(client, args);
        return await untilEnd(send.apply(client, args));
      } catch (error) {
        // After a failover, the address may lead to the old master for a while.
        const passing = DROPPED.test(messageOf(error)) || (dropped && isDemotion(error));
        const hasTime =
          performance.now() - began < blockTimeOf(new Command(name, args as string[]));
        if (!passing || !hasTime || client.status === 'end' || isClosing()) throw error;
      }
      await sleep(PAUSE_MS);
    }
  }

  const methods = client as unknown as Record<string, Method | undefined>;
  for (const name of client.getBuiltinCommands()) {
    if (!canBlock(name)) continue;
    for (const method of [name, `${name}Buffer`]) {
      const send = methods[method]!;
      methods[method] = (...args) => {
        if (typeof args.at(-1) !== 'function') return persist(name, send, args);
        const done = args.pop() as (error: unknown, result?: unknown) => void;
        const result = persist(name, send, args);
        result.then((value) => done(null, value), done);
        return result;
      };
    }
  }
}
