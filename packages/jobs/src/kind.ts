import { TenonError, type StandardSchema } from '@tenon/core';
import { asDeadline, asMillis, messageOf, parseSettings } from '@tenon/core/kit';
import type { JobsOptions } from 'bullmq';
import { z } from 'zod';
import { nextRun } from './cron.js';
import type { JobContext } from './define.js';
import { MOST_COUNT } from './settings.js';

const duration = z.union([z.number(), z.string()]);
export const MOST_PRIORITY = 2_000_000;

function isZone(timeZone: string): boolean {
  try {
    return !!new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    return false;
  }
}

function checkPattern(pattern: string, context: z.RefinementCtx): void {
  try {
    // The parser fills in missing fields, and would take "8" to mean each 8th of something.
    if (!/^(@\w+|\S+(\s+\S+){4,5})$/.test(pattern.trim()))
      throw new Error('it needs 5 or 6 fields');
    // Each node would pick its own time for a hashed field.
    if (/(^|[\s,])H/.test(pattern)) throw new Error('H is not supported');
    nextRun(pattern, 'UTC', Date.now());
  } catch (error) {
    context.addIssue(`is not a cron pattern that ever fires: ${messageOf(error)}`);
  }
}

const options = z
  .strictObject({
    schema: z
      .custom<StandardSchema>((one) => '~standard' in Object(one), 'must be a Standard Schema')
      .optional(),
    attempts: z.int().min(1).default(3),
    backoff: duration.transform(asMillis).prefault('5s'),
    maxBackoff: duration.transform(asMillis).prefault('1h'),
    timeout: duration.transform(asDeadline).optional(),
    priority: z.int().min(0).max(MOST_PRIORITY).default(0),
    schedule: z.string().superRefine(checkPattern).optional(),
    timeZone: z.string().refine(isZone, 'is not a time zone, such as Europe/Oslo').optional(),
    overlap: z.boolean().optional(),
  })
  .refine((one) => one.overlap === undefined || one.schedule, 'has overlap, but no schedule')
  .refine((one) => !one.timeZone || one.schedule, 'has a timeZone, but no schedule')
  .refine(
    (one) => !one.schema || !one.schedule,
    'has a schedule, so it can have no data and no schema',
  );

export type Options = z.output<typeof options>;

/** A run, as a module's own job sees it. */
export interface RunContext extends JobContext {
  /** The most attempts, as it was when the job was stored. */
  readonly attempts?: number | undefined;
  /** Set if its processes have died too often, so that it must give up its work. */
  readonly deaths?: Error | undefined;
  /** Replaces the data that later attempts get. */
  save(data: unknown): Promise<void>;
}

/** What an app's handler gets. The signal stays unread until it asks. */
export const publicPartOf = (context: RunContext): JobContext => ({
  id: context.id,
  attempt: context.attempt,
  get signal() {
    return context.signal;
  },
});

/** A kind of job, with its options checked. */
export interface Kind extends Options {
  readonly name: string;
  readonly maxSize?: number;
  /** It is removed as soon as it has succeeded. */
  readonly isForgotten?: boolean;
  /** It is run once more with `deaths`, where another kind would be marked as failed. */
  readonly settlesDeaths?: boolean;
  /** Absent on a node that only enqueues. */
  readonly run: ((data: unknown, context: RunContext) => unknown) | undefined;
}

/** BullMQ's options for every job of a kind. */
export function bullOptionsOf({ attempts, priority, isForgotten }: Kind): JobsOptions {
  const all: JobsOptions = { attempts: Math.min(attempts, MOST_COUNT), backoff: { type: 'tenon' } };
  if (priority) all.priority = priority;
  if (isForgotten) all.removeOnComplete = true;
  return all;
}

/** Throws a `WiringError` with all that is wrong with a definition. */
export function optionsOf(name: string, given: object): Options {
  if (!/^[\w.-]{1,100}$/.test(name))
    throw new TenonError(
      'JOB_INVALID_NAME',
      `The job "${name}" needs a name of letters, digits and _.- only.`,
    );
  return parseSettings(options, given, `job ${name}`);
}
