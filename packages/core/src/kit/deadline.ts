import { onAbort, unlessAborted } from './signals.js';

const LONGEST_TIMER = 2 ** 31 - 1;

/** Rejects with `late()` if `work` outlasts `ms`. The work goes on, and no timer is left behind. */
export function withDeadline<T>(
  work: PromiseLike<T> | T,
  ms: number,
  late: () => Error,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(late()), Math.min(ms, LONGEST_TIMER));
    Promise.resolve(work)
      .finally(() => clearTimeout(timer))
      .then(resolve, reject);
  });
}

/**
 * Waits up to `ms` for `work`, and tells whether it succeeded by then. It never rejects, so a close
 * can go on to its next step whatever became of the last.
 */
export function waitAtMost(work: PromiseLike<unknown>, ms: number): Promise<boolean> {
  return withDeadline(work, ms, Error).then(
    () => true,
    () => false,
  );
}

/** What ends `within` early. */
export interface WithinOptions {
  /** Ends it with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** The error for a deadline that has passed. By default it says "no answer within ... ms". */
  readonly late?: (() => Error) | undefined;
}

/** As `withDeadline`, for work that can be told to stop: its signal is aborted with the same error. */
export async function within<T>(
  ms: number,
  work: (signal: AbortSignal) => PromiseLike<T> | T,
  { signal, late = () => new Error(`no answer within ${ms} ms`) }: WithinOptions = {},
): Promise<T> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(late()), Math.min(ms, LONGEST_TIMER));
  const unwatch = onAbort(signal, (reason) => controller.abort(reason));
  try {
    return await unlessAborted(work(controller.signal), controller.signal);
  } finally {
    clearTimeout(timer);
    unwatch();
  }
}
