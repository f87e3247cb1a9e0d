import { key, TenonError, type StandardSchema, type Token } from '@tenon/core';
import type { Duration } from '@tenon/core/kit';

/** How a kind of job is checked, tried and scheduled. */
export interface JobOptions<S = StandardSchema> {
  /** Checks the data when the job is enqueued and when it runs. Without one, a job has no data. */
  schema?: S | undefined;
  /** How often it is tried before it counts as failed; 3 by default. */
  attempts?: number | undefined;
  /** The wait after the first failure, 5 seconds by default. It doubles each time. */
  backoff?: Duration | undefined;
  /** The longest wait between attempts; an hour by default. */
  maxBackoff?: Duration | undefined;
  /** After this, `signal` is aborted and the attempt has failed. */
  timeout?: Duration | undefined;
  /** Lower goes first, from the default of 0 up to 2,000,000. */
  priority?: number | undefined;
  /** A cron pattern, such as `0 8 * * *`. A sixth field, in front, is the second. */
  schedule?: string | undefined;
  /** The schedule's zone, such as `Europe/Oslo`; UTC by default. */
  timeZone?: string | undefined;
  /** Lets a run of the schedule begin while an earlier one is going. By default it is skipped. */
  overlap?: boolean | undefined;
}

/** The second argument of `enqueue`. */
export interface EnqueueOptions {
  /** How long to wait before the first attempt. */
  delay?: Duration | undefined;
  /** While a job of this kind with this id is waiting, running or kept, another is dropped. */
  id?: string | undefined;
  /** Replaces the priority of its kind. */
  priority?: number | undefined;
}

/** What `enqueue` returns. */
export interface Enqueued {
  /** The one that was given, or a new one. */
  id: string;
  /** Present only if the job was dropped, since another has its id. */
  duplicate?: true;
}

/** What a job's key injects. */
export interface Job<Input = void> {
  /** Stores a job. In a transaction, it exists only if that commits. */
  enqueue(data: Input, options?: EnqueueOptions): Promise<Enqueued>;
}

/** What a handler is told of one run. */
export interface JobContext {
  /** Aborted at the job's timeout, and when a stop can wait no longer. */
  readonly signal: AbortSignal;
  /** 1 for the first. */
  readonly attempt: number;
  /** The same in every attempt. */
  readonly id: string;
}

/** Does one kind of job. It must be safe to run twice with the same data. */
export interface JobHandler<Data = void> {
  /** Throws to fail the attempt. */
  run: (data: Data, context: JobContext) => unknown;
}

/** The key of a kind of job, from `defineJob`. */
export interface JobKey<Input = void, Data = Input> extends Token<Job<Input>> {
  /** What `handlerOf` gives. */
  readonly handler: Token<JobHandler<Data>>;
  /** As they were given. */
  readonly options: JobOptions;
}

/** What `enqueue` takes for a schema. */
type InputOf<S> = S extends { readonly '~standard': { readonly types?: infer T } }
  ? NonNullable<T> extends { readonly input: infer Input }
    ? Input
    : unknown
  : void;
/** What a handler gets for a schema. */
type OutputOf<S> = S extends StandardSchema<infer Output> ? Output : void;

/**
 * Defines a kind of job. Stored jobs carry the name, so it must stay the same between releases.
 * @example
 * ```ts
 * export const Remind = defineJob('remind', { schema: z.object({ loanId: z.int() }), attempts: 5 });
 * ```
 */
export function defineJob<S extends StandardSchema | undefined = undefined>(
  name: string,
  options: JobOptions<S> = {},
): JobKey<InputOf<S>, OutputOf<S>> {
  const handler = key<JobHandler<OutputOf<S>>>(`handlerOf(${name})`);
  return Object.assign(key<Job<InputOf<S>>>(name), { handler, options: options as JobOptions });
}

/** The key to bind a job's handler to. It may have any lifetime, since each run has a scope. */
export const handlerOf = <Input, Data>(job: JobKey<Input, Data>): Token<JobHandler<Data>> =>
  job.handler;

/** Thrown by a handler, it fails the job with no further attempt. */
export class PermanentError extends TenonError {
  /** The first word of its stack. */
  override name = 'PermanentError';
  constructor(message: string, options?: ErrorOptions) {
    super('JOB_PERMANENT', message, options);
  }
}
