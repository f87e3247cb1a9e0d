import { detached } from '@tenon/core';
import { Ambient } from '@tenon/core/kit';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { gate, never, rig, turn } from './support.js';

const down = () => Promise.reject(new Error('down'));

function clock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  return (ms) => vi.setSystemTime(Date.now() + ms);
}

it('stores neither undefined, nor anything with a ttl of 0', async () => {
  const { cache } = await rig();
  expect(await cache.getOrSet('a', () => undefined)).toBeUndefined();
  expect(await cache.getOrSet('a', () => 1, { ttl: 0 })).toBe(1);
  await cache.set('b', 1);
  await cache.set('b', 2, { ttl: 0 });
  expect([await cache.get('a'), await cache.get('b')]).toEqual([undefined, undefined]);
});

it('gives every waiting caller the one failure', async () => {
  const { cache } = await rig();
  const load = vi.fn(down);
  const results = await Promise.allSettled([1, 2, 3].map(() => cache.getOrSet('k', load)));
  expect(results.map(({ reason }) => reason.message)).toEqual(['down', 'down', 'down']);
  expect(load).toHaveBeenCalledOnce();
});

it("runs the loader outside the caller's ambient state", async () => {
  const { cache } = await rig();
  const transaction = new Ambient();
  const load = () => transaction.get() ?? 'none';
  expect(await transaction.run('open', () => cache.getOrSet('k', load))).toBe('none');
});

it('does not make a caller who follows a delete wait for the old load', async () => {
  const { cache } = await rig();
  const old = gate();
  const first = cache.getOrSet('k', () => old);
  await turn();
  await cache.delete('k');
  expect(await cache.getOrSet('k', () => 'new')).toBe('new');
  old.open('old');
  expect([await first, await cache.get('k')]).toEqual(['old', 'new']);
});

it('shares a load that finds nothing with a caller who comes during it', async () => {
  const { cache } = await rig();
  const found = gate();
  const load = vi.fn(() => found);
  const first = cache.getOrSet('k', load);
  await turn();
  const second = cache.getOrSet('k', load);
  found.open(undefined);
  expect(await Promise.all([first, second])).toEqual([undefined, undefined]);
  expect(load).toHaveBeenCalledOnce();
});

it('gives up on a hung loader, tells it so, and frees the key', async () => {
  const { cache } = await rig({ loadTimeout: 20 });
  const load = vi.fn(never);
  await expect(cache.getOrSet('k', load)).rejects.toMatchObject({ code: 'CACHE_LOAD_TIMEOUT' });
  expect(load.mock.calls[0][0].aborted).toBe(true);
  expect(await cache.getOrSet('k', () => 1)).toBe(1);
});

describe('stale values', () => {
  it('are served only inside each window', async () => {
    const pass = clock();
    const { cache, warnings } = await rig({
      ttl: '1s',
      staleWhileRevalidate: '1s',
      staleIfError: '5s',
    });
    await cache.set('k', 'old');
    pass(1999);
    expect(await cache.getOrSet('k', down)).toBe('old');
    await turn();
    expect(warnings).toMatchObject([{ code: 'CACHE_LOAD_FAILED' }]);
    pass(1);
    expect(
      await cache.getOrSet('k', () => 'new', { ttl: 0, staleIfError: 0, staleWhileRevalidate: 0 }),
    ).toBe('new');
    expect(await cache.getOrSet('k', () => undefined)).toBeUndefined();
    expect(await cache.getOrSet('k', down)).toBe('old');
    pass(4000);
    await expect(cache.getOrSet('k', down)).rejects.toThrow('down');
  });

  it('are refreshed before the cache closes', async () => {
    const pass = clock();
    const { cache, close, open } = await rig({ ttl: '1s', staleWhileRevalidate: '1h' });
    await cache.set('k', 'old');
    pass(1000);
    await cache.getOrSet('k', () => turn().then(() => 'new'));
    await close();
    expect(await (await open()).cache.get('k')).toBe('new');
  });
});

it('fails waiting and later calls once closed', async () => {
  const { cache, close } = await rig({ writeTimeout: 10 });
  const waiting = expect(cache.getOrSet('k', never)).rejects.toMatchObject({
    code: 'CACHE_CLOSED',
  });
  await close();
  await waiting;
  await expect(cache.get('k')).rejects.toMatchObject({ code: 'CACHE_CLOSED' });
});

describe('a load that would wait for itself', () => {
  it('fails, through other keys and caches too', async () => {
    const [{ cache }, { cache: other }] = [await rig(), await rig()];
    const inner = () => cache.getOrSet('a', () => 1);
    for (const load of [inner, () => other.getOrSet('a', inner)])
      await expect(cache.getOrSet('a', load)).rejects.toMatchObject({ code: 'CACHE_LOAD_CYCLE' });
  });

  it('fails when two callers have each begun one half of the circle', async () => {
    const { cache } = await rig();
    const ask = (key, next) => cache.getOrSet(key, () => turn().then(() => ask(next, key)));
    const results = await Promise.allSettled([ask('a', 'b'), ask('b', 'a')]);
    expect(results.map(({ reason }) => reason.code)).toEqual(Array(2).fill('CACHE_LOAD_CYCLE'));
  });

  it('is not seen in a call that a loader does not await', async () => {
    const { cache } = await rig();
    let warmed;
    const book = () =>
      cache.getOrSet('book', async () => {
        warmed = cache.getOrSet('page', async () => `About ${await book()}`);
        await turn();
        return 'Emma';
      });
    expect([await book(), await warmed]).toEqual(['Emma', 'About Emma']);
  });

  it('is not seen in a detached call, however long the load takes', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const { cache } = await rig();
    const slow = gate();
    let again;
    const ask = () => cache.getOrSet('k', () => ((again = detached(ask)), slow));
    const first = ask();
    await vi.advanceTimersByTimeAsync(5000);
    slow.open(1);
    expect([await first, await again]).toEqual([1, 1]);
  });

  it('is not seen in two loads that need a third', async () => {
    const { cache } = await rig();
    const shared = () => cache.getOrSet('c', () => turn().then(() => 1));
    const both = () => Promise.all(['a', 'b'].map((key) => cache.getOrSet(key, shared)));
    expect(await cache.getOrSet('top', both)).toEqual([1, 1]);
  });
});

describe('a failing store', () => {
  it('is not blamed for a busy spell of this process', async () => {
    const { cache, space } = await rig({ readTimeout: 5, fallback: false });
    space.read = () => new Promise((answer) => setTimeout(() => setImmediate(answer), 1));
    const read = cache.get('k');
    for (const end = performance.now() + 20; performance.now() < end;);
    expect(await read).toBe(undefined);
  });

  it.each(['read', 'reserve'])('is given half a second for %s by default', async (method) => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const { cache, space } = await rig();
    space[method] = never;
    const answered = vi.fn();
    void cache.getOrSet('k', () => 'loaded').then(answered);
    await vi.advanceTimersByTimeAsync(490);
    expect(answered).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(20);
    expect(answered).toHaveBeenCalledWith('loaded');
  });

  it('gets back a lock that it grants too late', async () => {
    const { cache, space } = await rig({ readTimeout: 10, lock: true });
    const [granted, unlock] = [gate(), vi.fn()];
    space.lock = () => granted;
    expect(await cache.getOrSet('k', () => 1)).toBe(1);
    granted.open(unlock);
    await turn();
    expect(unlock).toHaveBeenCalledOnce();
  });

  it('fails reads too, with no fallback', async () => {
    const { cache, space } = await rig({ fallback: false });
    space.read = down;
    await expect(cache.getOrSet('k', () => 1)).rejects.toMatchObject({
      code: 'CACHE_UNAVAILABLE',
      cause: { message: 'down' },
    });
  });
});

describe('the memory tier', () => {
  async function tiered(tier = {}) {
    const made = await rig({ tier: { enabled: true, ...tier } });
    await made.cache.set('k', 'old', { ttl: '10s' });
    const [report] = made.watchers;
    return { ...made, report, reads: vi.spyOn(made.space, 'read') };
  }

  it('keeps copies only while it hears of changes', async () => {
    const { cache, report, reads, close, watchers } = await tiered();
    const readsFor = async (type) => {
      if (type) report({ type });
      reads.mockClear();
      for (let i = 0; i < 3; i++) await cache.get('k');
      return reads.mock.calls.length;
    };
    expect([await readsFor(), await readsFor('live'), await readsFor('lost')]).toEqual([3, 1, 3]);
    await close();
    expect(watchers).toEqual([]);
  });

  it.each([{ type: 'key', name: 'k' }, { type: 'tag', name: 't' }, { type: 'clear' }])(
    'keeps no copy from a read that a $type change overtook',
    async (change) => {
      const { cache, space, report, reads } = await tiered();
      report({ type: 'live' });
      const [old, slow] = [space.read('k'), gate()];
      reads.mockReturnValueOnce(slow);
      const reading = cache.get('k');
      space.delete('k');
      report(change);
      slow.open(old);
      expect([await reading, await cache.get('k')]).toEqual(['old', undefined]);
    },
  );

  it.each([
    ['its own ttl', '1s', 1000],
    ["the entry's", '1h', 10_000],
  ])('drops a copy after %s', async (_, ttl, ms) => {
    const pass = clock();
    const { cache, report, reads } = await tiered({ ttl });
    report({ type: 'live' });
    for (const wait of [0, ms - 1, 1]) {
      pass(wait);
      await cache.get('k');
    }
    expect(reads).toHaveBeenCalledTimes(2);
  });
});
