import type { Offers } from '@tenon/core/kit';
import { BATCH, type Store } from './store.js';

export function redisStore(client: Offers['redis'], name: string): Store {
  const own: Offers['redis'][] = [];
  // The braces keep a queue's keys on one node of a cluster. BullMQ's scripts add keys of their own,
  // so the client's prefix must be part of this one.
  const prefix = `${client.options.keyPrefix ?? ''}{jobs:${name}}`;
  const optionsWith = (more: object): ReturnType<Store['producerOptions']> => {
    const connection = client.duplicate({ keyPrefix: '', ...more });
    // BullMQ passes each error on, until it is closed.
    connection.on('error', () => {});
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
