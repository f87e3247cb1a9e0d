// All that is taken for granted of BullMQ beyond its API: the ids that it gives to a schedule's
// runs, and some columns of its tables.
import { TenonError } from '@tenon/core';
import { SCHEMA, type Queryable } from './stores/schema.js';

const COLUMNS = [
  'event.queue',
  'event.id',
  'job.queue',
  'job.id',
  'job.state',
  'job.finished_at_ms',
];

export const runIdOf = (schedule: string, time: number): string => `repeat:${schedule}:${time}`;

/** When a run of this schedule fell due, or `undefined` for the id of any other job. */
export function timeOfRun(schedule: string, id: string): number | undefined {
  const time = Number(id.slice(id.lastIndexOf(':') + 1));
  return id === runIdOf(schedule, time) ? time : undefined;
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
