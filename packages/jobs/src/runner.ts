import { TenonError, type Injector } from '@tenon/core';
import { backoff, inSpan, messageOf, observed, scrub, withLogFields } from '@tenon/core/kit';
import type { IQueueBackend, Job, WorkerOptions } from 'bullmq';
import { Attempt } from './attempt.js';
import { repeatStrategy } from './cron.js';
import { restored, type Restored } from './data.js';
import { PermanentError } from './define.js';
import { encode, shownId, type Stored } from './format.js';
import { createHolder, forgetOnComplete, type Holder } from './internals.js';
import type { Kind, RunContext } from './kind.js';
import { attemptSpan } from './observe.js';
import type { Queue } from './queue.js';
import { turnOf } from './schedules.js';
import { LONGEST_MS, MOST_COUNT } from './settings.js';

type Bull = typeof import('bullmq');

// How long a handler gets to wind up once its signal is aborted.
const GRACE_MS = 1000;
// A job that this release cannot run is offered again, later each time.
const PASS_MS = 5000;
const LONGEST_PASS_MS = 600_000;
// By this many offers, about ten minutes, no node has the job's schedule any more.
const ABANDONED_AFTER = 8;
// A job that itself ends each process that runs it must come to rest among the failed.
const MOST_DEATHS = 10;
const PUT_OFF_MS = 1000;

/** A job that cannot be put back returns when its lock runs out. To throw would cost an attempt. */
const leaveToLock = (): void => {};

/** Gives a job back for a moment, at the cost of no attempt. */
async function putOff(bull: Bull, job: Job): Promise<never> {
  const later = Date.now() + Math.ceil(PUT_OFF_MS * (1 + Math.random()));
  await job.moveToDelayed(later, job.token).catch(leaveToLock);
  throw new bull.DelayedError();
}

const offersOf = (job: Job): number => Math.max(job.attemptsStarted - job.attemptsMade, 1);

/** The error for a job whose processes have died too often. A retry by hand begins a new count. */
async function deathsOf(job: Job): Promise<Error | undefined> {
  const { deaths = 0 } = Object(job.progress) as { deaths?: number };
  if (job.stalledCounter - deaths < MOST_DEATHS) return undefined;
  await job.updateProgress({ deaths: job.stalledCounter }).catch(() => {});
  return new PermanentError(`Its process died ${MOST_DEATHS} times while running it.`);
}

/** What came of one job, for those who wait for it. */
export interface Outcome {
  /** The job's kind. */
  readonly name: string;
  /** The one that `enqueue` gave. */
  readonly id: string;
  /** What failed the attempt, or kept it from being made. */
  readonly error?: unknown;
}

/** Those who hear from a worker. */
interface Listeners {
  readonly onError: (error: unknown) => void;
  readonly onOutcome?: (outcome: Outcome) => void;
}

/** Runs a queue's jobs, each in a scope of its own. */
export class Runner {
  readonly #kinds: Map<string, Kind>;
  readonly #running = new Set<(why: Error) => void>();
  #isRefusing = false;
  readonly #stopping = new TenonError(
    'JOB_STOPPED',
    'The app is stopping, so the job is handed back.',
  );

  constructor(
    readonly queue: Queue,
    kinds: Map<string, Kind>,
    private readonly injector: Injector,
  ) {
    this.#kinds = kinds;
  }

  get kinds(): Kind[] {
    return [...this.#kinds.values(), ...this.queue.adopted.values()];
  }

  kindOf(name: string): Kind | undefined {
    return this.#kinds.get(name) ?? this.queue.adopted.get(name);
  }

  /** A worker that does not yet take jobs. */
  async worker({ onError, onOutcome }: Listeners): Promise<Holder> {
    const bull = await import('bullmq');
    const { name, store, settings } = this.queue.parts;
    const { concurrency, rateLimit, keep, lockTimeout } = settings;
    const keeping = ({ count, time }: typeof keep.failed): { count: number; age: number } => ({
      count,
      age: Math.ceil(time / 1000),
    });
    const options: WorkerOptions = {
      ...store.workerOptions(onError),
      autorun: false,
      concurrency,
      ...(rateLimit && { limiter: { max: rateLimit.max, duration: rateLimit.per } }),
      removeOnComplete: keeping(keep.completed),
      removeOnFail: keeping(keep.failed),
      lockDuration: lockTimeout,
      stalledInterval: lockTimeout,
      // BullMQ's own count leaves out the runs of a schedule.
      maxStalledCount: MOST_COUNT,
      runRetryDelay: 1000,
      settings: {
        backoffStrategy: (made, _type, _error, job) => this.#backoff(made, job!.name),
        repeatStrategy,
      },
    };
    const process = (job: Job): Promise<void> =>
      withLogFields({ job: job.name, jobId: shownId(job) }, () =>
        observed(() => this.#process(bull, worker.getBackend(), job, onOutcome)),
      );
    const worker = createHolder(bull, name, process, options, store.backend);
    return worker.on('error', onError);
  }

  /** Hands back each job from now on, since a worker that is paused or closing may fetch one more. */
  refuseMore(): void {
    this.#isRefusing = true;
  }

  /** Aborts the running jobs, which then go back to the queue. */
  handBack(): void {
    for (const abort of this.#running) abort(this.#stopping);
  }

  /** One attempt. It ends soon after its signal is aborted, whether or not the handler does. */
  attempt(kind: Kind, data: unknown, given: Omit<RunContext, 'signal'>): Promise<void> {
    const { name, timeout } = kind;
    const context = new Attempt(given);
    return new Promise((resolve, reject) => {
      const end = (isFailed: boolean, error?: unknown): void => {
        clearTimeout(timer);
        this.#running.delete(abort);
        // A handler may end early at its signal, so its return does not say that it has finished.
        if (context.reason || isFailed) reject(context.reason ?? error);
        else resolve();
      };
      const abort = (why: Error): void => {
        context.abort(why);
        setTimeout(end, GRACE_MS, true).unref();
      };
      const late = (): void =>
        abort(new TenonError('JOB_TIMEOUT', `${name} took over ${timeout} ms.`));
      const timer = timeout === undefined ? undefined : setTimeout(late, timeout);
      const scope = this.injector.createScope();
      this.#running.add(abort);
      void scope.run(async () => {
        try {
          try {
            await kind.run!(data, context);
          } finally {
            const closing = scope.close();
            if (closing) await closing;
          }
          end(false);
        } catch (error) {
          end(true, error);
        }
      });
    });
  }

  async #process(
    bull: Bull,
    backend: IQueueBackend,
    job: Job,
    onOutcome: Listeners['onOutcome'],
  ): Promise<void> {
    const { name } = job;
    const [id, attempt, kind] = [shownId(job), job.attemptsMade + 1, this.kindOf(name)];
    const deaths = job.stalledCounter >= MOST_DEATHS ? await deathsOf(job) : undefined;
    if (deaths && !kind?.settlesDeaths) {
      onOutcome?.({ name, id, error: deaths });
      throw this.#failure(bull, job, deaths);
    }
    let found: Restored;
    try {
      if (!kind?.run) throw new Error('it has no such job');
      const finding = restored(kind, job.data as Stored, this.queue.parts.settings.maxSize);
      found = finding instanceof Promise ? await finding : finding;
    } catch (error) {
      onOutcome?.({ name, id, error });
      if (await this.#isAbandoned(job)) return this.#skip(job, 'no release has its schedule');
      await this.#pass(job, error).catch(leaveToLock);
      throw new bull.DelayedError();
    }
    if (job.repeatJobKey && !kind.overlap) {
      const turn = await turnOf(backend, job).catch(() => 'wait');
      if (turn === 'skip') return this.#skip(job, 'its last run is still going');
      if (turn === 'wait') return putOff(bull, job);
    }
    const { data, next } = found;
    if (next) await job.updateData(next).catch(() => putOff(bull, job));
    const { trace } = job.data as Stored;
    const save = (later: unknown): Promise<void> => job.updateData({ ...encode(later), trace });
    const span = this.#isRefusing ? undefined : attemptSpan(this.queue.parts.name, job);
    try {
      if (this.#isRefusing) throw this.#stopping;
      const context = { id, attempt, attempts: job.opts.attempts, deaths, save };
      await inSpan(span, () => this.attempt(kind, data, context));
      onOutcome?.({ name, id });
    } catch (error) {
      if (error === this.#stopping) {
        await job.moveToWait(job.token).catch(leaveToLock);
        throw new bull.WaitingError();
      }
      onOutcome?.({ name, id, error });
      const failure = (): Error => this.#failure(bull, job, error);
      throw span ? span.run(failure) : failure();
    }
  }

  /** Ends a run of a schedule with no attempt, and keeps no record that it succeeded. */
  #skip(job: Job, why: string): void {
    this.queue.parts.logger.warn(`A run of ${job.name} is skipped, since ${why}`);
    forgetOnComplete(job);
  }

  async #isAbandoned(job: Job): Promise<boolean> {
    if (!job.repeatJobKey || offersOf(job) < ABANDONED_AFTER) return false;
    return this.queue.bull.getJobScheduler(job.repeatJobKey).then(
      (schedule) => !schedule,
      () => false,
    );
  }

  /** Keeps a job for a release that can run it. */
  async #pass(job: Job, why: unknown): Promise<void> {
    this.queue.parts.logger.warn(
      `${job.name} is kept for later, since this release cannot run it: ${scrub(messageOf(why))}`,
    );
    await job.moveToDelayed(
      Date.now() + Math.round(backoff(offersOf(job), PASS_MS, LONGEST_PASS_MS)),
      job.token,
    );
  }

  /** Logs a failure, and gives the error for BullMQ to store. */
  #failure({ UnrecoverableError }: Bull, job: Job, error: unknown): Error {
    const attempt = job.attemptsMade + 1;
    const isPermanent = error instanceof PermanentError;
    const { logger } = this.queue.parts;
    if (isPermanent || attempt >= (job.opts.attempts ?? 1))
      logger.error({ err: error, attempt }, `${job.name} has failed`);
    else logger.warn({ err: error, attempt }, `${job.name} failed, and will be tried again`);
    // PostgreSQL's text holds no NUL, and its jsonb no half of a pair.
    const safe = (text: string): string =>
      scrub(text.slice(0, 10_000)).replace(/[\0\p{Surrogate}]/gu, '\ufffd');
    const stored = new (isPermanent ? UnrecoverableError : Error)(safe(messageOf(error)));
    return Object.assign(stored, { stack: safe(String((Object(error) as Error).stack ?? error)) });
  }

  #backoff(made: number, name: string): number {
    const { backoff: delay = PASS_MS, maxBackoff = LONGEST_PASS_MS } = this.kindOf(name) ?? {};
    return Math.round(backoff(made, delay, Math.min(maxBackoff, LONGEST_MS)));
  }
}
