import { asBytes, asDeadline, asMillis } from '@tenon/core/kit';
import { z } from 'zod';

// The stores take only whole numbers of a bounded size. More than these is as good as no limit.
export const MOST_COUNT = 2 ** 31 - 1;
export const LONGEST_MS = 100 * 365 * 86_400_000;

const amount = z.union([z.number(), z.string()]);
const bounded = (count: number): number => Math.min(count, MOST_COUNT);
const whole = (ms: number): number => Math.min(Math.ceil(ms), LONGEST_MS);
const deadline = amount.transform(asDeadline).transform(whole);
const kept = (count: number, time: string) =>
  z
    .strictObject({
      count: z.int().min(0).transform(bounded).prefault(count),
      time: amount.transform(asMillis).transform(whole).prefault(time),
    })
    .prefault({});

const instanceSettings = z.strictObject({
  store: z
    .string()
    .regex(/^(db|redis)\..+/, 'must be db.<name>, on PostgreSQL or PGlite, or redis.<name>'),
  /** Whether this node runs jobs. In test mode it does so only when a test asks. */
  work: z.boolean().optional(),
  /** How many jobs this node runs at once. */
  concurrency: z.int().min(1).default(5),
  /** How many jobs may begin in a time, on all nodes together. */
  rateLimit: z.strictObject({ max: z.int().min(1).transform(bounded), per: deadline }).optional(),
  maxSize: amount.transform(asBytes).prefault('256KiB'),
  keep: z.strictObject({ completed: kept(1000, '1d'), failed: kept(10_000, '30d') }).prefault({}),
  /** How long a node may be silent before its jobs go to another. */
  lockTimeout: deadline.prefault('30s'),
  /** How long running jobs get on stop. */
  drainTimeout: amount.transform(asMillis).prefault('20s'),
});

/** The schema of the queues under `jobs`. */
export const settings = z.record(z.string().regex(/^[\w-]{1,150}$/), instanceSettings);
export type Settings = z.output<typeof instanceSettings>;
