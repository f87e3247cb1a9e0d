import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const given = new Set<number>();

export function isFree(port: number): Promise<boolean> {
  const probe = createServer();
  return new Promise((resolve) => {
    probe.once('error', () => resolve(false));
    probe.listen(port, '127.0.0.1', () => probe.close(() => resolve(true)));
  });
}

/** A free loopback port, below the range that outgoing connections take, so a restart finds it free. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(20_000, 32_000);
    if (given.has(port)) continue;
    given.add(port);
    if (await isFree(port)) return port;
  }
}

/** Polls until `test` gives something truthy. A throw counts as "not yet". */
export async function until<T>(
  test: () => T | Promise<T>,
  what = 'a condition',
  timeoutMs = 45_000,
): Promise<NonNullable<T>> {
  const end = Date.now() + timeoutMs;
  for (let cause: unknown; ; await sleep(25)) {
    try {
      const result = await test();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > end) throw new Error(`Gave up waiting for ${what}.`, { cause });
  }
}
