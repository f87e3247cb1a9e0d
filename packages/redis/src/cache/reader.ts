import type { Cluster } from 'ioredis';
import type { Client } from '../client.js';

export type Values = (string | null)[];

interface Read {
  /** Where its keys start in the batch, and end. */
  readonly from: number;
  readonly to: number;
  readonly resolve: (values: Values) => void;
  readonly reject: (error: unknown) => void;
}

// Small enough that the server works on one batch while the next is being filled.
const BATCH_KEYS = 32;

/**
 * Reads keys. A lone read leaves at once, and those that follow it in the same tick share an MGET,
 * as a command costs far more than a key.
 */
export class Reader {
  #keys: string[] = [];
  #reads: Read[] = [];
  #busy = false;

  constructor(private readonly client: Client) {}

  /** Gives what `use` makes of the values. A key that holds no text, such as a list, is absent. */
  read<T>(keys: string[], use: (values: Values) => T | Promise<T>): Promise<T> {
    const { client } = this;
    // In a cluster the keys of one command must share a slot.
    if (client.isCluster)
      return Promise.all(keys.map(this.#fromMaster)).then((lists) => use(lists.flat()));
    if (this.#busy) return this.#join(keys).then(use);
    this.#busy = true;
    return client.mget(keys).then(
      (values) => {
        this.#busy = false;
        return use(values);
      },
      (error: unknown) => {
        this.#busy = false;
        throw error;
      },
    );
  }

  /** With `scaleReads`, a plain read may go to a replica that has not yet heard of a change. */
  readonly #fromMaster = (key: string): Promise<Values> => {
    const cluster = this.client as Cluster;
    if (cluster.options.scaleReads === 'master') return cluster.mget(key);
    return cluster.eval(`return redis.call('MGET', KEYS[1])`, 1, key) as Promise<Values>;
  };

  #join(keys: string[]): Promise<Values> {
    return new Promise((resolve, reject) => {
      const from = this.#keys.length;
      const to = this.#keys.push(...keys);
      this.#reads.push({ from, to, resolve, reject });
      if (to >= BATCH_KEYS) this.#flush();
      else if (!from) process.nextTick(this.#flush);
    });
  }

  readonly #flush = (): void => {
    const reads = this.#reads;
    if (!reads.length) return;
    this.client.mget(this.#keys).then(
      (values) => reads.forEach(({ from, to, resolve }) => resolve(values.slice(from, to))),
      (error: unknown) => reads.forEach(({ reject }) => reject(error)),
    );
    this.#keys = [];
    this.#reads = [];
  };
}
