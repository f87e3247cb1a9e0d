import type { Redis } from 'ioredis';
import type { Client } from '../client.js';
import { mastersOf } from '../masters.js';

const literal = (text: string): string => text.replace(/[*?[\]\\^]/g, '\\$&');

/** Deletes every key that begins with `prefix` and goes on as `glob`, on every master. */
export async function deleteMatching(client: Client, prefix: string, glob: string): Promise<void> {
  // ioredis adds its `keyPrefix` to keys, but not to patterns, and leaves it on what SCAN finds.
  const keyPrefix = String(client.options.keyPrefix ?? '');
  const pattern = literal(keyPrefix + prefix) + glob;

  async function sweep(master: Redis): Promise<void> {
    let cursor = '0';
    do {
      let found: string[];
      [cursor, found] = await master.scan(cursor, 'MATCH', pattern, 'COUNT', 1000);
      const keys = found.map((key) => key.slice(keyPrefix.length));
      // In a cluster the keys of one command must share a slot.
      if (client.isCluster) await Promise.all(keys.map((key) => client.unlink(key)));
      else if (keys.length) await client.unlink(keys);
    } while (cursor !== '0');
  }

  await Promise.all((await mastersOf(client)).map(sweep));
}
