import { randomUUID } from 'node:crypto';
import type { Client } from '../client.js';

// The holder renews the lease, so a load may take long while a dead holder costs only this much.
const LEASE_MS = 4000;

const IF_MINE = `if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end return redis.call`;
const RENEW = `${IF_MINE}('PEXPIRE', KEYS[1], ARGV[2])`;
const RELEASE = `${IF_MINE}('DEL', KEYS[1])`;

export async function tryLock(
  client: Client,
  key: string,
): Promise<(() => Promise<void>) | undefined> {
  const owner = randomUUID();
  if (!(await client.set(key, owner, 'PX', LEASE_MS, 'NX'))) return undefined;
  const run = async (script: string): Promise<void> => {
    // A failure only lets the lease lapse.
    await client.eval(script, 1, key, owner, LEASE_MS).catch(() => {});
  };
  const renewal = setInterval(() => void run(RENEW), LEASE_MS / 4).unref();
  return () => {
    clearInterval(renewal);
    return run(RELEASE);
  };
}
