import { BATCH, type Store } from './store.js';

/** The part of an ioredis client that is used here. `@tenon/redis` offers one, for a cluster too. */
export interface RedisClient {
  readonly options: { readonly keyPrefix?: string };
  duplicate(options: object): RedisClient;
  on(event: 'error', listener: () => void): this;
  disconnect(): void;
}

export function redisStore(client: RedisClient, name: string): Store {
  const own: RedisClient[] = [];
  // The braces keep a queue's keys on one node of a cluster. BullMQ's scripts add keys of their own,
  // so the client's prefix must be part of this one.
  const prefix = `${client.options.keyPrefix ?? ''}{jobs:${name}}`;
  const optionsWith = (more: object): ReturnType<Store['producerOptions']> => {
    // BullMQ passes each error on, until it is closed.
    const connection = client.duplicate({ keyPrefix: '', ...more }).on('error', () => {});
    own.push(connection);
    return { connection: connection as never, prefix };
  };
  return {
    producerOptions: () => optionsWith({}),
    workerOptions: () => optionsWith({ maxRetriesPerRequest: null, commandTimeout: undefined }),
    deleteExpired: async (bull, { state, age }) => (await bull.clean(age, BATCH, state)).length,
    backend: undefined,
    joins: undefined,
    close: () => own.splice(0).forEach((one) => one.disconnect()),
  };
}
