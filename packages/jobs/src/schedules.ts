import { setTimeout as sleep } from 'node:timers/promises';
import type { IQueueBackend, Job, JobSchedulerJson, Queue as BullQueue } from 'bullmq';
import { encode } from './format.js';
import { runIdOf, timeOfRun } from './internals.js';
import { bullOptionsOf, type Kind } from './kind.js';

const TRIES = 3;
const PAUSE_MS = 100;
/** A run that is this near could fall due while its schedule is being rewritten. */
const NEAR_MS = 1000;

const summary = (
  name: string,
  pattern: string | undefined,
  tz: string | undefined,
  { attempts, priority }: { attempts?: number; priority?: number } = {},
): string => JSON.stringify([name, pattern, tz, attempts, priority]);

/** All that is stored of a kind's schedule, as text to compare. */
export const scheduleOf = (kind: Kind): string =>
  summary(kind.name, kind.schedule, kind.timeZone ?? 'UTC', bullOptionsOf(kind));

/** Each run adds the next as it begins, so a schedule with no run to come would never fire again. */
async function isAlive(bull: BullQueue, { key, next }: JobSchedulerJson): Promise<boolean> {
  const state = await bull.getJobState(runIdOf(key, next!));
  if (!['unknown', 'completed', 'failed'].includes(state)) return true;
  return (await bull.getJobScheduler(key))?.next !== next;
}

/** Writing a schedule deletes its next run, even one that is due. Removing it spares one that waits. */
async function removeSparingDue(bull: BullQueue, { key, next }: JobSchedulerJson): Promise<void> {
  const dueIn = next! - Date.now();
  if (dueIn < NEAR_MS) {
    await sleep(Math.max(dueIn + 1, 0));
    const run = await bull.getJob(runIdOf(key, next!));
    await run?.promote().catch(async (error: unknown) => {
      if (await run.isDelayed()) throw error;
    });
  }
  await bull.removeJobScheduler(key);
}

/** Whether this node's release decides the schedules just now. */
type Decides = () => Promise<boolean>;

async function syncOne(bull: BullQueue, kind: Kind, decides: Decides): Promise<void> {
  const { name, schedule: pattern, timeZone: tz = 'UTC' } = kind;
  const old = await bull.getJobScheduler(name);
  const isSame = old && summary(name, old.pattern, old.tz, old.template?.opts) === scheduleOf(kind);
  if ((isSame && (await isAlive(bull, old))) || !(await decides())) return;
  if (old) await removeSparingDue(bull, old);
  const template = { name, data: encode(undefined), opts: bullOptionsOf(kind) };
  await bull.upsertJobScheduler(name, { pattern: pattern!, tz }, template);
}

/**
 * Makes the stored schedules those of these kinds. A newer release may start while a read waits
 * behind a full pool, so `decides` is asked before each change.
 */
export async function syncSchedules(
  bull: BullQueue,
  scheduled: readonly Kind[],
  decides: Decides,
): Promise<void> {
  const { ErrorCode } = await import('bullmq');
  for (const kind of scheduled) {
    for (let tries = TRIES; tries--;) {
      try {
        await syncOne(bull, kind, decides);
        break;
      } catch (error) {
        // Another node wrote it just now. Or that run was made early by hand, and a later sync will do.
        if ((error as { code?: unknown }).code !== ErrorCode.SchedulerJobIdCollision) throw error;
        await sleep(PAUSE_MS);
      }
    }
  }
  for (const { key } of await bull.getJobSchedulers())
    if (!scheduled.some(({ name }) => name === key) && (await decides()))
      await bull.removeJobScheduler(key);
}

/** Each run of a schedule is active before it looks for others, so no two can miss each other. */
export async function turnOf(backend: IQueueBackend, job: Job): Promise<'go' | 'skip' | 'wait'> {
  const schedule = job.repeatJobKey!;
  const own = timeOfRun(schedule, job.id!)!;
  const active = (await backend.getRanges(['active'], 0, -1, false)).flat();
  const others = active.flatMap((id) => (id === job.id ? [] : (timeOfRun(schedule, id) ?? [])));
  if (!others.length) return 'go';
  // A run that has made an attempt keeps those that it has left.
  return !job.attemptsMade && others.some((time) => time < own) ? 'skip' : 'wait';
}
