import type { Offers } from '@tenon/core/kit';
import type { BackendFactory, Queue, QueueOptions } from 'bullmq';

export type Transactions = Offers['transactions'];
type Options = Pick<QueueOptions, 'connection' | 'prefix' | 'streams'>;

/** How many rows or keys one call deletes. */
export const BATCH = 1000;

/** The jobs that finished in a state, at least `age` ms ago. */
export interface Expired {
  readonly state: 'completed' | 'failed';
  readonly age: number;
  /** The only one that matters to the caller. */
  readonly id?: string | undefined;
}

/** Where BullMQ keeps one queue. */
export interface Store {
  /** A producer fails quickly in an outage. */
  producerOptions(): Options;
  /** A worker waits an outage out. It does the same for a missing grant, so that is reported. */
  workerOptions(onDenial: (error: unknown) => void): Options;
  readonly backend: BackendFactory<never> | undefined;
  /** The database whose transactions its writes join. */
  readonly joins: Transactions | undefined;
  /** Deletes up to a `BATCH` of them, and gives how many. */
  deleteExpired(bull: Queue, expired: Expired): Promise<number>;
  /** The same for BullMQ's events, where it does not trim them itself. */
  deleteEvents?(): Promise<number>;
  close(): Promise<void> | void;
}
