import { setTimeout as sleep } from 'node:timers/promises';
import { backoff, within } from '@tenon/core/kit';
import type { Settings } from './settings.js';

/** Runs `work` with a signal that is aborted after `sendTimeout`, or with `signal`. */
export function inSendTime<T>(
  { sendTimeout }: Settings,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const late = (): Error => new Error(`it took over ${sendTimeout} ms (sendTimeout)`);
  return within(sendTimeout, work, { signal, late });
}

/** Waits after that many failures, or until `signal` is aborted. Tells whether it waited it out. */
export function backOff(
  { delay, maxDelay }: Pick<Settings['retry'], 'delay' | 'maxDelay'>,
  failures: number,
  signal: AbortSignal,
): Promise<boolean> {
  return sleep(backoff(failures, delay, maxDelay), true, { signal }).catch(() => false);
}
