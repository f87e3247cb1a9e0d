// All that is taken for granted of BullMQ beyond its documented API and its `IQueueBackend`:
//
// - The methods through which a worker takes and runs a job. `checkWorker` looks for them.
// - The ids of a schedule's runs, and that a job's options are read again when it ends.
// - How it uses a pool of `pg`, and some columns of its tables. `checkColumns` looks for those.
import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { TenonError } from '@tenon/core';
import { messageOf, type Offers } from '@tenon/core/kit';
import type { BackendFactory, Job, Processor, Worker, WorkerOptions } from 'bullmq';

export type Query = Offers['postgres']['pool']['query'];
export type Listen = (
  channel: string,
  tell: (payload: string) => void,
) => Promise<(() => Promise<void>) | void>;
type Queryable = { query: Query };

export const SCHEMA = 'bullmq';
const REFUSED_MS = 250;
const METHODS = ['processJob', 'moveToActive', 'extendJobLocks'];
const COLUMNS = [
  'event.queue',
  'event.id',
  'job.queue',
  'job.id',
  'job.state',
  'job.finished_at_ms',
];

/** An override of a method that is gone would never be called, and no lock would be renewed. */
export function checkWorker({ prototype }: typeof Worker): void {
  const missing = METHODS.filter((name) => typeof Reflect.get(prototype, name) !== 'function');
  if (!missing.length) return;
  throw new TenonError(
    'JOBS_UNSUPPORTED',
    `The Worker of this bullmq has no ${missing.join(', ')}. Install the version that @tenon/jobs asks for.`,
  );
}

/** A worker that knows which jobs are its own, until the end of each is recorded. */
export interface Holder extends Worker {
  renewLocks(ms: number): Promise<void>;
  /** Runs one job that is due, and gives whether there was one. */
  runOne(token: string): Promise<boolean>;
}

export function createHolder(
  bull: typeof import('bullmq'),
  name: string,
  processor: Processor,
  options: WorkerOptions,
  backend: BackendFactory<never> | undefined,
): Holder {
  class HoldingWorker extends bull.Worker {
    readonly #held = new Set<Job>();

    async renewLocks(ms: number): Promise<void> {
      const jobs = [...this.#held];
      const [ids, tokens] = [jobs.map(({ id }) => id!), jobs.map(({ token }) => token!)];
      if (jobs.length) await this.extendJobLocks(ids, tokens, ms);
    }

    async runOne(token: string): Promise<boolean> {
      const job = await this.getNextJob(token, { block: false });
      if (job) await this.processJob(job, token, () => false);
      return !!job;
    }

    override processJob(...args: Parameters<Worker['processJob']>): Promise<void | Job> {
      const [job] = args;
      this.#held.add(job);
      const processing = super.processJob(...args);
      const release = (): boolean => this.#held.delete(job);
      processing.then(release, release);
      return processing;
    }

    /** BullMQ would ask again at once, for as long as the store refuses. */
    protected override moveToActive(token: string, name?: string): Promise<Job> {
      return super.moveToActive(token, name).catch(async (error: unknown) => {
        await sleep(REFUSED_MS);
        throw error;
      });
    }
  }
  // `keepLocks` does both.
  const all = { ...options, skipLockRenewal: true, skipStalledCheck: true };
  return new HoldingWorker(name, processor, all, backend as never);
}

/** Has a running job deleted if it succeeds. */
export function forgetOnComplete(job: Job): void {
  job.opts.removeOnComplete = true;
}

export const runIdOf = (schedule: string, time: number): string => `repeat:${schedule}:${time}`;

/** When a run of this schedule fell due, or `undefined` for the id of any other job. */
export function timeOfRun(schedule: string, id: string): number | undefined {
  const time = Number(id.slice(id.lastIndexOf(':') + 1));
  return id === runIdOf(schedule, time) ? time : undefined;
}

/** What BullMQ takes for a client of its own. It holds no connection, since PGlite has only one. */
class Listener extends EventEmitter {
  #ending: ReturnType<Listen> | undefined;

  constructor(
    private readonly send: Query,
    private readonly listen: Listen,
  ) {
    super();
  }

  async query(text: string, values?: unknown[]): ReturnType<Query> {
    const channel = /^\s*LISTEN (\w+);?\s*$/m.exec(text)?.[1];
    if (channel)
      await (this.#ending ??= this.listen(channel, (payload) =>
        this.emit('notification', { channel, payload }),
      ));
    // The name would stay on one of the app's connections.
    else if (!text.includes("set_config('application_name'")) return this.send(text, values);
    return { rows: [] };
  }

  release(): void {
    void this.#ending?.then((end) => end?.()).catch(() => {});
  }
}

/** What BullMQ takes for a pool of `pg`. */
export function poolOf(query: Query, listen: Listen): never {
  const connect = async (): Promise<Listener> => new Listener(query, listen);
  return Object.assign(new EventEmitter(), { query, connect, end() {} }) as never;
}

/** BullMQ waits and tries again only after an error with this code. It would spin on any other. */
export function asOutage(error: unknown): never {
  const { code = '' } = error as { code?: string };
  if (/^(BM|22|23)/.test(code)) throw error;
  throw Object.assign(new Error(messageOf(error), { cause: error }), { code: 'ECONNREFUSED' });
}

/**
 * Gives a function that puts the schema before each of its names in one of BullMQ's statements.
 * Those rely on `search_path`, which a connection that the app shares cannot have changed.
 */
export async function qualifier(pool: Queryable): Promise<(text: string) => string> {
  const { rows } = await pool.query(`
    select relname::text as name, 'table' as kind from pg_class where relnamespace = '${SCHEMA}'::regnamespace and relkind = 'r'
    union select proname::text, 'function' from pg_proc where pronamespace = '${SCHEMA}'::regnamespace
    union select typname::text, 'type' from pg_type where typnamespace = '${SCHEMA}'::regnamespace and typtype = 'e'`);
  const names = (wanted: string): string =>
    `(?:${rows.flatMap(({ name, kind }) => (kind === wanted && /^\w+$/.test(String(name)) ? name : [])).join('|')})`;
  const places = [
    `(?<=\\b(?:from|join|update|into|using)\\s+)${names('table')}\\b(?!\\.)`,
    `(?<![\\w.])${names('function')}(?=\\s*\\()`,
    `(?<=::)${names('type')}\\b`,
  ];
  const pattern = new RegExp(`\\b(?=${places.join('|')})`, 'gi');
  const known = new Map<string, string>();
  return (text) => {
    if (!known.has(text)) known.set(text, text.replace(/--.*/g, '').replace(pattern, `${SCHEMA}.`));
    return known.get(text)!;
  };
}

/** 0 if there are none. */
export async function versionOfTables(pool: Queryable): Promise<number> {
  const found = await pool.query(`select to_regclass('${SCHEMA}.migration')::text as name`);
  if (!found.rows[0]!.name) return 0;
  const { rows } = await pool.query(`select max(version) as version from ${SCHEMA}.migration`);
  return Number(rows[0]!.version);
}

export async function checkColumns(pool: Queryable): Promise<void> {
  const { rows } = await pool.query(`
    select relname || '.' || attname as name from pg_attribute join pg_class on pg_class.oid = attrelid
    where relnamespace = '${SCHEMA}'::regnamespace and relname in ('event', 'job')`);
  const missing = COLUMNS.filter((column) => !rows.some(({ name }) => name === column));
  if (!missing.length) return;
  throw new TenonError(
    'JOBS_UNSUPPORTED',
    `The schema ${SCHEMA} has no ${missing.join(', ')}. Upgrade @tenon/jobs to a release that knows these tables.`,
  );
}

async function deleteRows(
  pool: Queryable,
  table: string,
  where: string,
  values: unknown[],
  most: number,
): Promise<number> {
  const { rows } = await pool.query(
    `delete from ${SCHEMA}.${table} where queue = $1 and id = any(array(
       select id from ${SCHEMA}.${table} where queue = $1 and ${where}
       limit ${most} for update skip locked
     )) returning 1`,
    values,
  );
  return rows.length;
}

export const deleteEvents = (pool: Queryable, queue: string, most: number): Promise<number> =>
  deleteRows(pool, 'event', 'true', [queue], most);

/** BullMQ's `clean` picks ids and then deletes them, which could take a new job with such an id. */
export const deleteFinished = (
  pool: Queryable,
  queue: string,
  { state, age, id }: { state: string; age: number; id?: string | undefined },
  most: number,
): Promise<number> =>
  deleteRows(
    pool,
    'job',
    'state = $2 and finished_at_ms <= $3 and ($4::text is null or id = $4)',
    [queue, state, Date.now() - age, id ?? null],
    most,
  );
