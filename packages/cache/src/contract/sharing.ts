import { deepStrictEqual as same } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { CacheChange } from '../store.js';
import { eventually, type Cases } from './case.js';

export const sharing: Cases = {
  async 'runs one loader across processes with a lock'({ open }) {
    const caches = await Promise.all([1, 2, 3, 4].map(() => open({ lock: true })));
    let runs = 0;
    const load = async (): Promise<number> => sleep(50, ++runs);
    same(await Promise.all(caches.map((cache) => cache.getOrSet('k', load))), [1, 1, 1, 1]);
  },

  async 'reports each change to a watcher'({ cache, space }) {
    const heard: CacheChange[] = [];
    const unwatch = space.watch!((change) => heard.push(change));
    const hears = (change: CacheChange): Promise<void> =>
      eventually(`it reports ${JSON.stringify(change)}`, async () =>
        heard.some((one) => isDeepStrictEqual(one, change)),
      );
    try {
      await hears({ type: 'live' });
      await cache.set('plain', 1);
      await hears({ type: 'key', name: 'plain' });
      await cache.set('tagged', 1, { tags: ['t'] });
      await hears({ type: 'key', name: 'tagged' });
      await cache.delete('a: 鍵\n');
      await hears({ type: 'key', name: 'a: 鍵\n' });
      await cache.invalidateTag('t');
      await hears({ type: 'tag', name: 't' });
      await cache.clear();
      await hears({ type: 'clear' });
    } finally {
      await unwatch();
    }
  },
};
