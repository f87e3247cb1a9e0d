import { memoryStore, openCache } from '@tenon/cache';
import { cacheStoreContract } from '@tenon/cache/contract';
import { describe, expect, it } from 'vitest';

describe('the memory store keeps the contract', () => {
  for (const { name, run } of cacheStoreContract({ store: memoryStore })) it(name, run);
});

describe('the contract', () => {
  const failures = async (breakSpace) => {
    const store = () => {
      const real = memoryStore();
      return { open: (...args) => breakSpace(real, ...args) };
    };
    const cases = cacheStoreContract({ store });
    const results = await Promise.allSettled(cases.map(({ run }) => run()));
    return cases.filter((_, i) => results[i].status === 'rejected').map(({ name }) => name);
  };

  it('catches a store whose loads overwrite a delete', async () => {
    const failed = await failures((real, prefix) => {
      const space = real.open(prefix);
      space.reserve = (key, terms) => ({
        commit: (text) => (space.write(key, text, terms), true),
        cancel() {},
      });
      return space;
    });
    expect(failed).toContain('does not store a load that began before delete');
  });

  it('catches a store that mixes up prefixes', async () => {
    const failed = await failures((real, prefix) => real.open(prefix.replace(/[*?]/g, '')));
    expect(failed).toEqual(['clears only its own prefix, whatever that holds']);
  });
});

describe('bounds', () => {
  const present = (cache, keys) => Promise.all([...keys].map((key) => cache.get(key)));

  it('sheds the least recently used entry', async () => {
    const { cache } = await openCache({ memory: { maxEntries: 2 } });
    await cache.set('a', 1);
    await cache.set('b', 2);
    await cache.get('a');
    await cache.set('c', 3);
    expect(await present(cache, 'abc')).toEqual([1, undefined, 3]);
  });

  it('counts bytes, and refuses what could never fit', async () => {
    const { cache } = await openCache({ memory: { maxSize: '1kB' } });
    for (const key of 'ab') await cache.set(key, 'é'.repeat(300));
    expect((await present(cache, 'ab')).map(Boolean)).toEqual([false, true]);
    await expect(cache.set('c', 'x'.repeat(2000))).rejects.toMatchObject({
      code: 'CACHE_VALUE_TOO_LARGE',
    });
  });

  it('holds nothing for evicted entries, their tags or failed loads', async () => {
    const { cache } = await openCache({ memory: { maxEntries: 10 } });
    const fill = async (from) => {
      for (let i = from; i < from + 3000; i++) {
        const name = Buffer.alloc(4000, `${i}-`).toString();
        await cache.set(name, i, { tags: [name] });
        await cache.getOrSet(`${name}!`, () => Promise.reject(new Error())).catch(() => {});
      }
      globalThis.gc();
      return process.memoryUsage().heapUsed;
    };
    const before = await fill(0);
    expect((await fill(3000)) - before).toBeLessThan(4e6);
  });
});
