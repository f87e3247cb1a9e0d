import { inspect } from 'node:util';
import { named, TenonError, type Key } from '@tenon/core';
import {
  offers,
  scrub,
  withLogFields,
  type Command,
  type CommandContext,
  type CommandInput,
  type Offers,
} from '@tenon/core/kit';
import { validated } from './data.js';
import { isDenial, storeFailure } from './failure.js';
import type { Stored } from './format.js';
import { queueOf, runnerOf } from './keys.js';
import { dataOf, findJob, jobsIn, STATES, summaryOf, typesOf } from './listing.js';
import type { Queue } from './queue.js';
import type { Runner } from './runner.js';
import type { Settings } from './settings.js';
import { migrate } from './stores/postgres.js';

const USAGE =
  'list [STATE] | show NAME ID | retry NAME [ID] | remove NAME ID | run NAME [JSON] | migrate';
/** How many words may follow each action. */
const WORDS = new Map(
  Object.entries({
    list: [0, 1],
    show: [2],
    retry: [1, 2],
    remove: [2],
    run: [1, 2],
    migrate: [0],
  }),
);
const SHOWN = 20;

const misuse = (message: string): Error => new TenonError('USAGE', message);

async function list(queue: Queue, { args: [, only], print }: CommandContext): Promise<void> {
  if (only && !STATES.some((state) => state === only))
    throw misuse(`The states are ${STATES.join(', ')}.`);
  for (const state of STATES.filter((one) => !only || one === only)) {
    print(`${state}: ${await queue.bull.getJobCountByTypes(...typesOf(state))}`);
    if (!only && state === 'completed') continue;
    for (const job of await jobsIn(queue, state, only ? 1000 : SHOWN)) print(`  ${summaryOf(job)}`);
  }
  for (const { key, pattern, tz, next = 0 } of only ? [] : await queue.bull.getJobSchedulers())
    print(`schedule: ${key}  ${pattern} in ${tz}, next at ${new Date(next).toISOString()}`);
}

async function retry(queue: Queue, { args: [, name, id], print }: CommandContext): Promise<void> {
  const chosen = id
    ? [await findJob(queue, name!, id)]
    : (await jobsIn(queue, 'failed')).filter((job) => job.name === name);
  if (!chosen.length) throw new TenonError('JOB_NOT_FOUND', `${queue.path} has no failed ${name}.`);
  for (const job of chosen) {
    const state = await job.getState();
    if (state === 'delayed') await job.promote();
    else if (state === 'failed') {
      // It may have failed for a fault in a transform, which has been mended since.
      const { made, ...enqueued } = job.data as Stored;
      if (made) await job.updateData(enqueued);
      await job.retry(state, { resetAttemptsMade: true });
    } else throw misuse(`That job is ${state}. Only a failed or a delayed one can be retried.`);
  }
  print(`${chosen.length} back in the queue.`);
}

async function remove(queue: Queue, { args: [, name, id], print }: CommandContext): Promise<void> {
  const job = await findJob(queue, name!, id!);
  const state = await job.getState();
  if (state === 'active') throw misuse('That job is running, so it cannot be removed.');
  const { ErrorCode } = await import('bullmq');
  await job.remove().catch((error: unknown) => {
    if ((error as { code?: unknown }).code !== ErrorCode.JobBelongsToJobScheduler) throw error;
    throw misuse('That job belongs to a schedule, so it cannot be removed by hand.');
  });
  print('Removed.');
}

async function run(
  runner: Runner,
  { args: [, name = '', json], print }: CommandContext,
): Promise<void> {
  const kind = runner.kindOf(name);
  if (!kind?.run) throw misuse(`This node has no handler of ${name}.`);
  let given: unknown;
  try {
    given = json === undefined ? undefined : JSON.parse(json);
  } catch {
    throw misuse("The job's data must be JSON.");
  }
  const data = await validated(kind, given);
  await withLogFields({ job: name }, () =>
    runner.attempt(kind, data, { id: 'by-hand', attempt: 1, save: async () => {} }),
  );
  print(`${name} has run.`);
}

async function show(queue: Queue, { args: [, name, id], print }: CommandContext): Promise<void> {
  const job = await findJob(queue, name!, id!);
  print(`${await job.getState()}: ${summaryOf(job)}`);
  print(scrub(inspect(dataOf(job), { depth: 8 })));
  if (job.stacktrace?.length) print(job.stacktrace.at(-1)!);
}

/** The actions that only use the store. */
async function manage(subject: unknown, store: string, context: CommandContext): Promise<void> {
  const action = context.args[0] as 'list' | 'retry' | 'remove' | 'show' | 'migrate';
  if (action !== 'migrate') return { list, retry, remove, show }[action](subject as Queue, context);
  const hasChanged = subject && (await migrate(subject as Offers['postgres'], store, true));
  context.print(
    hasChanged ? "The jobs' tables are now up to date." : 'There is nothing to migrate.',
  );
}

export function jobsCommand(queues: Record<string, Settings>): Command {
  function keyOf({
    args: [action = '', ...words],
    options: { queue = 'default' },
  }: CommandInput): Key | undefined {
    if (!WORDS.get(action)?.includes(words.length)) throw misuse(`Usage: tenon jobs ${USAGE}`);
    const name = String(queue);
    if (!Object.hasOwn(queues, name))
      throw misuse(
        `There is no queue "${name}". Choose one with --queue: ${Object.keys(queues).join(', ')}.`,
      );
    if (action !== 'migrate') return action === 'run' ? runnerOf(name) : queueOf(name);
    const { store } = queues[name]!;
    return store.startsWith('db.') ? named(offers.postgres, store) : undefined;
  }

  return {
    name: 'jobs',
    summary: 'List, show, retry, remove or run jobs, or make their tables',
    usage: `${[...WORDS.keys()].join('|')} [ARGS]`,
    options: { queue: { type: 'string', description: 'Its name under jobs; default by default' } },
    needs: (input) => [keyOf(input) ?? []].flat(),
    async run(context) {
      const name = String(context.options.queue ?? 'default');
      const key = keyOf(context);
      const subject = key && context.get(key);
      if (context.args[0] === 'run') return run(subject as Runner, context);
      await manage(subject, queues[name]!.store, context).catch((error: unknown) => {
        throw isDenial(error)
          ? storeFailure(`jobs.${name} cannot ${context.args[0]}`, error)
          : error;
      });
    },
  };
}
