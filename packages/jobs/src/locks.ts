import type { Holder } from './internals.js';

/**
 * Renews the worker's locks, and then frees the jobs whose locks have run out, until `signal`.
 * BullMQ has a timer for each, so after any long wait a node may take its own jobs for a dead one's.
 */
export function keepLocks(
  worker: Holder,
  lockTimeout: number,
  signal: AbortSignal,
  onError: (error: unknown) => void,
): void {
  const turn = async (): Promise<void> => {
    const began = performance.now();
    // A lock that was lost is reported when its job ends.
    await worker.renewLocks(lockTimeout);
    // The store lets one of these through in each `lockTimeout`.
    if (!signal.aborted && performance.now() - began < lockTimeout / 2)
      await worker.getBackend().moveStalledJobsToWait();
  };
  const repeat = async (): Promise<void> => {
    if (signal.aborted) return;
    await turn().catch(onError);
    if (!signal.aborted) setTimeout(() => void repeat(), lockTimeout / 4).unref();
  };
  void repeat();
}
