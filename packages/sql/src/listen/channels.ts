import { detached } from '@tenon/core';
import { messageOf, TenonError } from '@tenon/core/kit';
import type { ListenOptions } from '../database.js';
import type { Source } from '../pool/source.js';

export interface Subscription extends ListenOptions {
  readonly handler: (payload: string) => unknown;
}

const LONGEST_CHANNEL = 63;

/** Who listens on which channel. */
export class Channels {
  readonly all = new Map<string, Set<Subscription>>();

  constructor(private readonly source: Source) {}

  add(channel: string, subscription: Subscription): void {
    // The server would cut a longer name short, and report it by the short one.
    const fits = typeof channel === 'string' && /^[^\0]+$/.test(channel);
    if (
      !fits ||
      Buffer.byteLength(channel) > LONGEST_CHANNEL ||
      typeof subscription.handler !== 'function'
    ) {
      const message = `listen takes a channel's name of 1 to ${LONGEST_CHANNEL} bytes, then a function.`;
      throw new TenonError('SQL_INVALID_OPTIONS', message);
    }
    this.all.set(channel, (this.all.get(channel) ?? new Set()).add(subscription));
  }

  remove(channel: string, subscription: Subscription): void {
    const subscriptions = this.all.get(channel);
    if (subscriptions?.delete(subscription) && !subscriptions.size) this.all.delete(channel);
  }

  readonly deliver = (channel: string, payload: string): void => {
    for (const { handler } of [...(this.all.get(channel) ?? [])]) {
      this.call(channel, () => handler(payload));
    }
  };

  call(channel: string, callback: () => unknown): void {
    const { name, logger } = this.source;
    detached(async () => await callback()).catch((err: unknown) =>
      logger.error({ db: name, channel, err }, `A listener failed: ${messageOf(err)}`),
    );
  }
}
