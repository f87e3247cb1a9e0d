import { setTimeout as sleep } from 'node:timers/promises';
import { waitAtMost } from '@tenon/core/kit';
import type { Cluster, Redis } from 'ioredis';
import { resumeBlockingCommands } from './blocking.js';
import type { Client } from './client.js';
import { dropLapsedCommands, watchConnection } from './deadlines.js';
import { duplicateArguments } from './duplicate.js';
import { observeCommands } from './observe.js';
import { Subscriptions } from './subscriptions.js';

const END_MS = 100;

const commandTimeoutOf = (client: Client): number | undefined =>
  client.isCluster
    ? (client as Cluster).options.redisOptions?.commandTimeout
    : (client as Redis).options.commandTimeout;

/** A client and its duplicates, such as subscribers, which all close together. */
export class Family {
  readonly #members = new Set<Client>();
  #closing: Promise<void> | undefined;

  constructor(
    private readonly name: string,
    private readonly closeTimeout: number,
    private readonly onError: (error: Error) => void,
  ) {}

  adopt<C extends Client>(client: C): C {
    this.#members.add(client);
    client.on('end', () => this.#members.delete(client));
    client.on('connecting', () => this.#members.add(client));
    client.on('error', this.onError);
    const commandTimeout = commandTimeoutOf(client);
    if ((client as Redis).options.autoResubscribe !== false)
      new Subscriptions(client, this.onError);
    dropLapsedCommands(client, commandTimeout);
    observeCommands(client, this.name);
    if (!commandTimeout) resumeBlockingCommands(client, () => this.#closing !== undefined);
    if (!client.isCluster) watchConnection(client as Redis);
    client.on('+node', (node: Redis) => {
      dropLapsedCommands(node);
      watchConnection(node);
    });

    const duplicate = client.duplicate as (...args: unknown[]) => Client;
    Object.assign(client, {
      duplicate: (...args: unknown[]) => {
        const copy = this.adopt(duplicate.apply(client, duplicateArguments(client, args)));
        if (this.#closing) copy.disconnect();
        return copy;
      },
    });
    return client;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#closeAll());
  }

  async #closeAll(): Promise<void> {
    await Promise.all(
      [...this.#members].map(async (client) => {
        // QUIT is answered after the commands before it, so waiting for it drains them.
        if (client.status === 'ready') await waitAtMost(client.quit(), this.closeTimeout);
        if (client.status === 'end') return;
        const ended = new Promise((resolve) => client.once('end', resolve));
        client.disconnect();
        // One that is asking a silent sentinel ends only when that call does.
        await waitAtMost(ended, END_MS);
      }),
    );
    // Disconnecting sets a timer of a millisecond, and the caller may count on none being left.
    await sleep(2);
  }
}
