import type { Lifecycle } from '@tenon/core';
import { unobserved, waitAtMost } from '@tenon/core/kit';
import { isDenial, storeFailure } from './failure.js';
import type { Holder } from './internals.js';
import type { Kind } from './kind.js';
import { keepLocks } from './locks.js';
import { Release } from './releases.js';
import type { Outcome, Runner } from './runner.js';
import { scheduleOf, syncSchedules } from './schedules.js';

const UPKEEP_MS = 15_000;
/** A node that is silent for so long has no more say in the schedules. */
const LIVE_MS = 3 * UPKEEP_MS;
const COMPLAIN_MS = 30_000;
const HAND_BACK_MS = 3000;
const WITHDRAW_MS = 1000;

/** Takes jobs from when the app is ready until it drains. */
export function work(runner: Runner, { onReady, onDrain, signal }: Lifecycle): void {
  const { queue } = runner;
  const { path, bull } = queue;
  const { logger, settings } = queue.parts;
  const holding = new AbortController();
  let worker: Holder | undefined;
  let release: Release | undefined;
  let timer: NodeJS.Timeout | undefined;
  let announcing: Promise<unknown> | undefined;
  let syncing: Promise<void> | undefined;
  let quietUntil = 0;
  const complain = (error: unknown): void => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + COMPLAIN_MS;
    if (isDenial(error)) {
      const err = storeFailure(`${path} cannot work`, error);
      logger.error({ err }, err.message);
    } else logger.warn(storeFailure(`${path} has trouble with its store`, error).message);
  };

  const scheduled = (): Kind[] => runner.kinds.filter(({ schedule }) => schedule);
  const decides = async (): Promise<boolean> =>
    !signal.aborted && (await (announcing = release!.announce(LIVE_MS))) && !signal.aborted;
  // A sync that waits behind a full pool must not hold up the next announcement.
  const sync = async (): Promise<void> => {
    if (!(await decides())) return;
    await (syncing ??= syncSchedules(bull, scheduled(), decides).finally(
      () => (syncing = undefined),
    ));
  };
  const upkeep = async (): Promise<void> => {
    while (!signal.aborted && (await queue.tidy()));
  };
  const tick = (): void => {
    sync().catch(complain);
    upkeep().catch(complain);
  };

  const begin = async (): Promise<void> => {
    try {
      worker = await runner.worker({ onError: complain });
      await worker.waitUntilReady();
      // The worker's calls go beyond a full pool, so a busy node is not taken for a dead one.
      release = new Release(worker.getBackend(), scheduled().map(scheduleOf));
      await sync();
    } catch (cause) {
      throw storeFailure(`${path} cannot begin to work`, cause);
    }
    if (signal.aborted) return;
    worker.run().catch(complain);
    keepLocks(worker, settings.lockTimeout, holding.signal, complain);
    upkeep().catch(complain);
    timer = setInterval(tick, UPKEEP_MS).unref();
    // At once, and not after the drains of other modules.
    signal.addEventListener('abort', () => {
      runner.refuseMore();
      worker!.pause(true).catch(complain);
    });
  };
  const withdraw = async (): Promise<void> => {
    await Promise.allSettled([announcing, syncing]);
    await release?.withdraw();
  };
  const close = async (worker: Holder): Promise<void> => {
    const closing = worker.close();
    if (await waitAtMost(closing, settings.drainTimeout)) return;
    runner.handBack();
    if (await waitAtMost(closing, HAND_BACK_MS)) return;
    // With the store down, the jobs go back when their locks run out.
    worker.disconnect().catch(() => {});
  };
  const drain = async (): Promise<void> => {
    clearInterval(timer);
    await waitAtMost(withdraw(), WITHDRAW_MS);
    if (worker) await close(worker);
    holding.abort();
  };
  // Each poll of the store would be a trace of its own.
  onReady(() => unobserved(begin));
  onDrain(() => unobserved(drain));
}

/** Runs all that is due, one job at a time, and what those jobs enqueue. */
export async function runDue(runner: Runner, most: number): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const faults: unknown[] = [];
  const worker = await runner.worker({
    onOutcome: (outcome) => outcomes.push(outcome),
    onError: (error) => faults.push(error),
  });
  try {
    for (let i = 0; i < most && !faults.length; i++)
      if (!(await worker.runOne(`${worker.id}:${i}`))) break;
  } finally {
    await worker.close();
  }
  if (faults.length) throw faults[0];
  return outcomes;
}
