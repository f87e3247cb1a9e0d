import { setTimeout as sleep } from 'node:timers/promises';

/** A growing, random wait, so that rivals do not collide again. */
export const backOff = (tries: number): Promise<void> =>
  sleep(Math.random() * Math.min(200, 4 * 2 ** tries));
