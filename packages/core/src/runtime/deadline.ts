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
