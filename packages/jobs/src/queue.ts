import { randomUUID } from 'node:crypto';
import { TenonError, type Logger } from '@tenon/core';
import {
  addGauge,
  firstConnection,
  InFlight,
  observer,
  parseDuration,
  unobserved,
  waitAtMost,
} from '@tenon/core/kit';
import type { JobJson, JobsOptions, Queue as BullQueue } from 'bullmq';
import { afterCommits } from './commits.js';
import { repeatStrategy } from './cron.js';
import { storedOf } from './data.js';
import type { Enqueued, EnqueueOptions } from './define.js';
import { storeFailure } from './failure.js';
import { storedId, type Stored } from './format.js';
import { checkWorker } from './internals.js';
import { bullOptionsOf, MOST_PRIORITY, type Kind } from './kind.js';
import { enqueueSpan, QUEUE_METRICS, readingsOf } from './observe.js';
import { LONGEST_MS, type Settings } from './settings.js';
import { BATCH, type Store, type Transactions } from './stores/store.js';

const OPEN_MS = 10_000;
const CLOSE_MS = 2000;
const LITTLE = { count: 100, time: 10_000 };
const FINISHED = ['completed', 'failed'] as const;

export interface QueueParts {
  readonly name: string;
  readonly settings: Settings;
  readonly store: Store;
  readonly databases: readonly Transactions[];
  readonly logger: Logger;
}

/** A job on its way to the store. */
interface Draft {
  readonly name: string;
  readonly id: string;
  readonly data: Stored;
  /** A job with an id of the app's has a `claim`, which tells it from another with that id. */
  readonly options: JobsOptions & { jobId: string; claim?: string };
}

function checked(kind: Kind, given: EnqueueOptions): Pick<Draft, 'id' | 'options'> {
  const { id: chosen, delay, priority, ...rest } = given;
  const refuse = (why: string): never => {
    throw new TenonError('JOB_INVALID_OPTIONS', `${kind.name} cannot be enqueued: ${why}.`);
  };
  for (const name in rest) refuse(`${name} is not one of delay, id and priority`);
  const options = bullOptionsOf(kind) as Draft['options'];
  if (chosen !== undefined) {
    if (typeof chosen !== 'string' || !/^\P{C}{1,200}$/u.test(chosen))
      refuse('its id must be 1 to 200 characters of text');
    options.claim = randomUUID();
  }
  if (priority !== undefined) {
    if (!Number.isInteger(priority) || priority < 0 || priority > MOST_PRIORITY)
      refuse(`its priority must be a whole number from 0 to ${MOST_PRIORITY}`);
    options.priority = priority;
  }
  if (delay !== undefined) {
    options.delay = Math.ceil(parseDuration(delay, `The delay of ${kind.name}`));
    if (options.delay > LONGEST_MS) refuse('its delay is over 100 years');
  }
  const id = chosen ?? randomUUID();
  options.jobId = storedId(kind.name, id);
  return { id, options };
}

/** `unobserved` turns on async hooks, which slow every promise in the process. */
const quietly = <R>(fn: () => R): R => (observer() ? unobserved(fn) : fn());

/** One queue, as those who enqueue see it. */
export class Queue {
  readonly path: string;
  /** The jobs that other modules have defined. */
  readonly adopted = new Map<string, Kind>();
  /** Jobs on their way to the store after a commit, which the caller may not be waiting for. */
  readonly #committed = new InFlight();

  readonly #removeGauge = addGauge({ metrics: QUEUE_METRICS, read: () => readingsOf(this.bull) });

  private constructor(
    readonly parts: QueueParts,
    readonly bull: BullQueue,
  ) {
    this.path = `jobs.${parts.name}`;
  }

  static async open(parts: QueueParts): Promise<Queue> {
    const { name, store } = parts;
    const bullmq = await import('bullmq');
    checkWorker(bullmq.Worker);
    const bull = new bullmq.Queue(
      name,
      { ...store.producerOptions(), settings: { repeatStrategy } },
      store.backend as never,
    ) as BullQueue;
    // A call that fails rejects by itself, and the store's own module logs its outages.
    const queue = new Queue(
      parts,
      bull.on('error', () => {}),
    );
    await firstConnection({
      timeout: OPEN_MS,
      // The version is written with the queue's options, which must hold for the first job.
      connect: () => bull.waitUntilReady().then(() => bull.getVersion()),
      close: () => queue.close(),
      explain: (cause) => storeFailure(`${queue.path} cannot open its store`, cause),
    });
    return queue;
  }

  enqueue(kind: Kind, data: unknown, options: EnqueueOptions = {}): Promise<Enqueued> {
    const span = enqueueSpan(this.parts.name, kind.name);
    if (!span) return this.#enqueue(kind, data, options, undefined);
    return span.around(() => this.#enqueue(kind, data, options, span.headers()));
  }

  async #enqueue(
    kind: Kind,
    input: unknown,
    given: EnqueueOptions,
    trace: Stored['trace'],
  ): Promise<Enqueued> {
    const { settings, store } = this.parts;
    const { id, options } = checked(kind, given);
    const checking = storedOf(kind, input, kind.maxSize ?? settings.maxSize);
    const stored = checking instanceof Promise ? await checking : checking;
    const draft = { name: kind.name, id, options, data: trace ? { ...stored, trace } : stored };
    const mustWait = this.#openTransactions().some((db) => db !== store.joins);
    const isNew = await (mustWait ? this.#addLater(draft) : this.#add(draft));
    return isNew ? { id } : { id, duplicate: true };
  }

  /** Throws for work that has outlived its transaction, which may have been rolled back. */
  #openTransactions(): Transactions[] {
    const { databases } = this.parts;
    for (const db of databases) if (!db.inTransaction) db.afterCommit(() => {});
    return databases.filter((db) => db.inTransaction);
  }

  /** For a job in a transaction that the store cannot join. Gives whether its id is free now. */
  async #addLater(draft: Draft): Promise<boolean> {
    const { store, logger } = this.parts;
    // An outage must not fail the transaction, and may be over by its commit.
    if (draft.options.claim && (await quietly(() => this.#isTaken(draft)).catch(() => false)))
      return false;
    const add = async (): Promise<void> => {
      if (await this.#add(draft)) return;
      logger.info(`${draft.name} ${draft.id} was dropped at the commit, since its id is taken`);
    };
    afterCommits(this.#openTransactions(), store.joins, () => this.#committed.track(add()));
    return true;
  }

  /** Gives false for a duplicate. */
  async #add(draft: Draft): Promise<boolean> {
    const { name, id, data, options } = draft;
    if (this.bull.closing) throw new TenonError('JOBS_CLOSED', `${this.path} has been closed.`);
    try {
      if (options.claim) return await quietly(() => this.#addUnique(draft));
      await quietly(() => this.bull.add(name, data, options));
      return true;
    } catch (cause) {
      throw storeFailure(`${this.path} cannot store ${name} ${id}`, cause);
    }
  }

  /** BullMQ answers alike whether it stored the job or dropped it, so the job is read back. */
  async #addUnique(draft: Draft): Promise<boolean> {
    const { name, data, options } = draft;
    // Where little is kept, the holder of the id could be gone before it is read.
    const { keep } = this.parts.settings;
    const keepsLittle = FINISHED.some(
      (state) => keep[state].count < LITTLE.count || keep[state].time < LITTLE.time,
    );
    if (keepsLittle && (await this.#isTaken(draft))) return false;
    for (;;) {
      await this.bull.add(name, data, options);
      const holder = await this.bull.getBackend().getJobData(options.jobId);
      if (!holder || (holder.opts as Draft['options']).claim === options.claim) return true;
      if (!(await this.#expire(holder, options.jobId))) return false;
    }
  }

  async #isTaken({ options: { jobId } }: Draft): Promise<boolean> {
    const holder = await this.bull.getBackend().getJobData(jobId);
    return !!holder && !(await this.#expire(holder, jobId));
  }

  /** Deletes a job that has been kept for its time, and gives whether to try its id again. */
  async #expire({ finishedOn }: JobJson, id: string): Promise<boolean> {
    const { settings, store } = this.parts;
    // `keep` may be set only on the nodes that work.
    if (settings.work === false) return false;
    for (const state of FINISHED) {
      const age = settings.keep[state].time;
      if (!finishedOn || finishedOn > Date.now() - age) continue;
      while (await store.deleteExpired(this.bull, { state, age, id }));
      if (!(await this.bull.getBackend().getJobData(id))) return true;
    }
    return false;
  }

  /** Deletes a batch of what is no longer kept, and gives whether there may be more. */
  async tidy(): Promise<boolean> {
    const { settings, store } = this.parts;
    const counts = [await store.deleteEvents?.()];
    // BullMQ looks at the age of finished jobs only when another finishes.
    for (const state of FINISHED)
      counts.push(await store.deleteExpired(this.bull, { state, age: settings.keep[state].time }));
    return counts.includes(BATCH);
  }

  /** Defines a job for a module that does not import this one, and gives its `enqueue`. */
  adopt(
    name: string,
    options: Omit<Kind, 'name' | 'run' | 'priority'>,
    run: Kind['run'],
  ): (data: unknown) => Promise<unknown> {
    const kind = { ...options, name, priority: 0, run };
    this.adopted.set(name, kind);
    return (data) => this.enqueue(kind, data);
  }

  async close(): Promise<void> {
    this.#removeGauge();
    await waitAtMost(this.#committed.idle(), CLOSE_MS);
    await waitAtMost(this.bull.close(), CLOSE_MS);
    await this.parts.store.close();
  }
}
