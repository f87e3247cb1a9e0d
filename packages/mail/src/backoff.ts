import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from './settings.js';

/** Waits after that many failures, or until `signal` is aborted. Tells whether it waited it out. */
export function backOff(
  { delay, maxDelay }: Pick<Settings['retry'], 'delay' | 'maxDelay'>,
  failures: number,
  signal: AbortSignal,
): Promise<boolean> {
  // The jitter keeps messages that failed together from coming back together.
  const ms = Math.min(delay * 2 ** (failures - 1) * (1 + Math.random() / 4), maxDelay);
  return sleep(ms, true, { signal }).catch(() => false);
}
