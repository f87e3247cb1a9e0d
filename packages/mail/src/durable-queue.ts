import { messageOf, scrub, TenonError, unlessAborted, type Offers } from '@tenon/core/kit';
import type { Courier } from './courier.js';
import { deliver } from './deliver.js';
import type { Prepared } from './message/prepare.js';
import type { QueueContext } from './queue.js';
import { backOff } from './timing.js';
import { reportUnsent } from './unsent.js';

/*
 * A job may run again after any attempt, as when a stop hands it back. So what came of an attempt
 * is saved before anything else is done: each recipient leaves `to` for good once it is sent to or
 * given up on. Those given up on wait in `unsent` until the handlers have been told. A message that
 * takes several transactions is saved between them too.
 */

/** The stored form of a queued message. */
interface Stored {
  readonly version: 1;
  readonly mail: Prepared;
  /** Those who are yet to get it. */
  readonly to: string[];
  readonly unsent?: { recipients: string[]; code: string; message: string } | undefined;
}

export type JobQueue = Offers['jobQueue'];
type Run = Parameters<Parameters<JobQueue['adopt']>[2]>[1];

const SAVE_TRIES = 8;
const SAVE_RETRY = { delay: 250, maxDelay: 5000 };

const schema = {
  '~standard': {
    validate: (value: unknown) =>
      (value as Stored)?.version === 1
        ? { value }
        : { issues: [{ message: 'it is of a later version' }] },
  },
};

function without(all: readonly string[], some: readonly string[]): string[] {
  const gone = new Set(some);
  return all.filter((one) => !gone.has(one));
}

const unsentOf = (recipients: string[], error: TenonError | undefined): Stored['unsent'] =>
  error && { recipients, code: error.code, message: error.message };

/** Waits out a short outage of the store, and tells whether the progress is saved. */
async function saved({ logger }: QueueContext, stored: Stored, run: Run): Promise<boolean> {
  const { messageId } = stored.mail;
  // The content need not be written again once no one is left.
  const next =
    stored.to.length || stored.unsent ? stored : { ...stored, mail: { messageId } as Prepared };
  for (let failures = 1; ; failures++) {
    try {
      await run.save(next);
      return true;
    } catch (error) {
      if (failures < SAVE_TRIES && (await backOff(SAVE_RETRY, failures, run.signal))) continue;
      logger.warn(
        { messageId },
        `Queued mail may be sent twice, since its progress was not saved: ${scrub(messageOf(error))}`,
      );
      return false;
    }
  }
}

/** Tells the handlers of those who were given up on, and then saves that it has. */
async function report(
  context: QueueContext,
  stored: Stored,
  run: Run,
  error?: TenonError,
): Promise<void> {
  const { unsent, ...rest } = stored;
  if (!unsent) return;
  error ??= new TenonError(unsent.code, unsent.message);
  const { messageId, message } = rest.mail;
  const mail = { mailer: context.name, messageId, message, recipients: unsent.recipients, error };
  const telling = reportUnsent(context, mail, run.signal);
  // A stop does not wait for a slow handler, and the next node must not call it again.
  await unlessAborted(telling, run.signal).catch(() => {});
  await saved(context, rest, run);
  await telling;
}

/** The last report is not made again, since a handler may be what ends the process. */
async function giveUp(context: QueueContext, stored: Stored, run: Run): Promise<void> {
  const { mail, to } = stored;
  if (!to.length) return;
  const message = `${context.name} gave up on a message that may have been delivered. ${run.deaths!.message}`;
  const recipients = [...(stored.unsent?.recipients ?? []), ...to];
  const unsent = { recipients, code: 'MAIL_OUTCOME_UNKNOWN', message };
  const next: Stored = { version: 1, mail, to: [], unsent };
  await saved(context, next, run);
  await report(context, next, run);
}

async function attempt(
  context: QueueContext,
  courier: Courier,
  stored: Stored,
  run: Run,
): Promise<void> {
  const { name, settings } = context;
  const { mail, to } = stored;
  const { signal, attempts = settings.queue.attempts } = run;
  await report(context, stored, run);
  if (!to.length) return;
  const delivery = await deliver({ ...mail, recipients: to }, name, {
    attempts: 1,
    attempt: (some) => courier.attemptInTurn(mail, some, signal),
    pause: async () => false,
    // If this fails, the save after the attempt makes up for it.
    async progress(accepted, unknown, error) {
      const left = without(to, [...accepted, ...unknown]);
      const next: Stored = { version: 1, mail, to: left, unsent: unsentOf(unknown, error) };
      await run.save(next).catch(() => {});
    },
  });
  // A stop hands the job back, and that is no attempt.
  const isLast = run.attempt >= attempts && !signal.aborted;
  // With no handler to take it, it stays among the failed jobs, where it can be retried.
  const left = isLast && context.onUnsent.length ? [] : delivery.deferred;
  const error = isLast ? delivery.error : delivery.finalError;
  const recipients = without(delivery.result.rejected, isLast ? [] : left);
  const next: Stored = { version: 1, mail, to: left, unsent: unsentOf(recipients, error) };
  const isSaved = left.length === to.length || (await saved(context, next, run));
  // Otherwise the next attempt begins with them all again, and may yet reach them.
  if (isSaved || !left.length) await report(context, next, run, error);
  if (left.length) throw delivery.error!;
}

/** Gives the function that stores a message as a job. Each attempt is one run of that job. */
export function durableQueue(
  jobs: JobQueue,
  context: QueueContext,
  courier: Courier,
): (mail: Prepared) => Promise<unknown> {
  const { name, settings } = context;
  const { attempts, maxSize } = settings.queue;
  const options = {
    schema,
    attempts,
    backoff: settings.retry.delay,
    maxBackoff: settings.retry.maxDelay,
    // The limit is on the message, and not on its stored form, which may be several times as large.
    maxSize: Infinity,
    // A message is not kept afterwards, since it may hold a code or a reset link.
    isForgotten: true,
    // With no handler to take it, it is marked as failed, and so is kept.
    settlesDeaths: context.onUnsent.length > 0,
  };
  const enqueue = jobs.adopt<Stored>(name, options, (stored, run) =>
    run.deaths ? giveUp(context, stored, run) : attempt(context, courier, stored, run),
  );
  return async (mail) => {
    if (mail.size > maxSize)
      throw new TenonError(
        'MAIL_QUEUE_FULL',
        `${name} cannot queue more than ${maxSize} bytes (queue.maxSize).`,
      );
    return enqueue({ version: 1, mail, to: mail.recipients });
  };
}
