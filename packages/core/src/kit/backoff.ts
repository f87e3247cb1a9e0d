/**
 * How many milliseconds to wait after that many failures: `delay` after the first, and twice as
 * long after each further one, up to `maxDelay`. Up to a quarter is added at random, so that what
 * failed together does not come back together.
 */
export function backoff(failures: number, delay: number, maxDelay: number): number {
  // Bounded, since a delay of 0 times Infinity is not a number.
  const doublings = Math.min(failures - 1, 64);
  return Math.min(delay * 2 ** doublings * (1 + Math.random() / 4), maxDelay);
}
