import { deepStrictEqual as same, ok } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, type Cases } from './case.js';

const ODD_NAMES = [
  ' ',
  'a b',
  '*',
  '?',
  '[a]',
  '\\',
  '{}',
  '{a}',
  ':',
  '#',
  '%23',
  '\r\n',
  '\0',
  '鍵🔑',
];

export const entries: Cases = {
  async 'gets, replaces and deletes'({ cache }) {
    same(await cache.get('k'), undefined);
    await cache.set('k', 1);
    await cache.set('k', 2);
    same(await cache.get('k'), 2);
    await cache.delete('k');
    await cache.delete('never set');
    same(await cache.get('k'), undefined);
  },

  async 'gives values back as they were stored'({ cache }) {
    const values = [
      ...[null, false, 0, '', 'line\nbreak \0 é 🎉 \ud800', 2n ** 70n, new Date(86_400_000)],
      new Map([[1n, new Set([new Date(0)])]]),
      { bytes: Buffer.from([0, 255, 10]), view: new Uint8Array([1, 2]) },
      'x'.repeat(300_000),
    ];
    for (const [i, value] of values.entries()) {
      await cache.set(`k${i}`, value);
      same(await cache.get(`k${i}`), value);
      same(await cache.getOrSet<unknown>(`k${i}`, () => 'a miss'), value);
    }
  },

  async 'keeps keys and tags apart, whatever they hold'({ cache }) {
    const names = [...ODD_NAMES, 'a', 'A', '__proto__'];
    for (const name of names) await cache.set(name, name, { tags: [name] });
    for (const name of names) {
      same(await cache.get(name), name);
      await cache.invalidateTag(name);
      same(await cache.get(name), undefined);
    }
  },

  async 'drops an entry when its time is up'({ cache, space }) {
    await cache.set('short', 1, { ttl: 40 });
    await cache.getOrSet('loaded', () => 1, { ttl: '40ms', tags: ['t'] });
    await cache.set('renewed', 1, { ttl: 40 });
    await cache.set('renewed', 2, { ttl: '1m' });
    await sleep(60);
    same(await cache.get('short'), undefined);
    same(await cache.get('loaded'), undefined);
    same(await cache.get('renewed'), 2);
    for (const key of ['short', 'loaded'])
      await eventually('the store drops the entry', async () => !(await space.read(key, [])));
  },

  async 'invalidates the entries with a tag, and no others'({ cache, open }) {
    await cache.set('a', 1, { tags: ['red'] });
    await cache.getOrSet('ab', () => 2, { tags: ['red', 'blue'] });
    await cache.set('b', 3, { tags: ['blue'] });
    await cache.set('retagged', 4, { tags: ['red'] });
    await cache.set('retagged', 5);
    await (await open()).invalidateTag('red');
    const all = ['a', 'ab', 'b', 'retagged'].map((key) => cache.get(key));
    same(await Promise.all(all), [undefined, undefined, 3, 5]);

    await cache.set('new', 6, { tags: ['red'] });
    same([await cache.get('new'), await cache.get('a')], [6, undefined]);
    same(await cache.getOrSet('ab', () => 7, { tags: ['blue'] }), 7);
  },

  async 'keeps a tag for as long as its longest-lived entry'({ cache }) {
    await cache.set('long', 1, { tags: ['t'], ttl: '1m' });
    await cache.set('short', 1, { tags: ['t'], ttl: 10 });
    await sleep(40);
    same(await cache.get('long'), 1);
    await cache.invalidateTag('t');
    same(await cache.get('long'), undefined);
  },

  async 'tells the tags of an entry'({ cache, space }) {
    await cache.set('k', 1, { tags: ['a', 'b'] });
    same([...(await space.read('k', ['c']))!.tags].sort(), ['a', 'b']);
  },

  async 'clears every entry, however many'({ cache }) {
    const keys = [...ODD_NAMES, ...Array.from({ length: 1500 }, (_, i) => `k${i}`)];
    await Promise.all(keys.map((key) => cache.set(key, 1)));
    await cache.clear();
    const left = await Promise.all(keys.map((key) => cache.get(key)));
    ok(left.every((value) => value === undefined));
  },

  async 'clears only its own prefix, whatever that holds'({ cache, open }) {
    const suffixes = [...ODD_NAMES, 'a', ':e', '#e:'];
    const caches = [cache, ...(await Promise.all(suffixes.map((suffix) => open({}, suffix))))];
    await Promise.all(caches.map((one, i) => one.set('k', i, { tags: ['t'] })));
    for (const [turn, one] of caches.entries()) {
      await one.clear();
      await one.invalidateTag('t');
      const expected = caches.map((_, i) => (i > turn ? i : undefined));
      same(await Promise.all(caches.map((other) => other.get('k'))), expected);
    }
  },
};
