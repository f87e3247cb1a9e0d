import { setTimeout as sleep } from 'node:timers/promises';
import { backoff } from '@tenon/core/kit';

/** A growing, random wait, so that rivals do not collide again. */
export const backOff = (tries: number): Promise<void> =>
  sleep(Math.random() * backoff(tries + 1, 4, 200));
