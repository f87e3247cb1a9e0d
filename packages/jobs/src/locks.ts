import type { BackendFactory, Job, Processor, Worker, WorkerOptions } from 'bullmq';

const REFUSED_MS = 250;

/** A worker that knows which jobs are its own, until the end of each is recorded. */
export type Holder = Worker & { readonly held: ReadonlySet<Job> };

export function createHolder(
  bull: typeof import('bullmq'),
  name: string,
  processor: Processor,
  options: WorkerOptions,
  backend: BackendFactory<never> | undefined,
): Holder {
  class HoldingWorker extends bull.Worker {
    readonly held = new Set<Job>();

    override processJob(...args: Parameters<Worker['processJob']>): Promise<void | Job> {
      const [job] = args;
      this.held.add(job);
      const processing = super.processJob(...args);
      const release = (): boolean => this.held.delete(job);
      processing.then(release, release);
      return processing;
    }

    /** BullMQ would ask again at once, for as long as the store refuses. */
    protected override moveToActive(token: string, name?: string): Promise<Job> {
      return super.moveToActive(token, name).catch(async (error: unknown) => {
        await this.delay(REFUSED_MS);
        throw error;
      });
    }
  }
  // `keepLocks` does both.
  const all = { ...options, skipLockRenewal: true, skipStalledCheck: true };
  return new HoldingWorker(name, processor, all, backend as never);
}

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
    const jobs = [...worker.held];
    if (jobs.length) {
      const [ids, tokens] = [jobs.map(({ id }) => id!), jobs.map(({ token }) => token!)];
      // A lock that was lost is reported when its job ends.
      await worker.extendJobLocks(ids, tokens, lockTimeout);
    }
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
