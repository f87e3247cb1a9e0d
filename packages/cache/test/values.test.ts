import fc from 'fast-check';
import { deepStrictEqual } from 'node:assert';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { rig } from './support.js';

const FOREVER = { ttl: 1e12, tags: [] };

it('gives back any supported value, as a copy', async () => {
  const { cache } = await rig();
  const values = fc.anything({
    withBigInt: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withNullPrototype: true,
    key: fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('__proto__', 'toJSON', '0')),
    values: [fc.double(), fc.string({ unit: 'binary' }), fc.date({ noInvalidDate: true })].concat(
      fc.constantFrom(null, undefined, true, false),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    ),
  });
  const property = fc.asyncProperty(values, async (value) => {
    await cache.set('k', [value]);
    deepStrictEqual(await cache.get('k'), [value]);
  });
  await fc.assert(property, { seed: 6, numRuns: 500 });
});

it('keeps an invalid date, and only the viewed part of a buffer', async () => {
  const { cache } = await rig();
  await cache.set('k', [new Date(NaN), Buffer.from('abcdef').subarray(2, 4)]);
  const [date, bytes] = await cache.get('k');
  expect([date.getTime(), String(bytes), bytes.buffer.byteLength]).toEqual([NaN, 'cd', 2]);
});

it('lets no caller change the cache, or what another caller got', async () => {
  const { cache } = await rig();
  const source = { list: [1] };
  const [first, second] = await Promise.all([1, 2].map(() => cache.getOrSet('k', () => source)));
  for (const value of [source, first, await cache.get('k')]) value.list.push(2);
  expect([second, await cache.get('k')]).toEqual([{ list: [1] }, { list: [1] }]);
});

describe('refuses', () => {
  class Book {}
  const loop = { child: {} };
  loop.child.parent = loop;
  const nest = (depth, wrap) => Array.from({ length: depth }).reduce(wrap, 'leaf');

  it.each(
    [
      ['undefined', undefined, 'undefined means a miss'],
      ['a function', { a: [1, () => {}] }, 'value.a[1] is a function'],
      ['a symbol', Symbol(), 'value is a symbol'],
      ['an instance', { book: new Book() }, 'value.book is an instance of Book'],
      ['a promise', [Promise.resolve()], 'value[0] is an instance of Promise'],
      ['a symbol key', { a: { [Symbol()]: 1 } }, 'value.a has a property with a symbol key'],
      ['a field of a list', Object.assign([1], { total: 9 }), 'hidden property "total"'],
      ['a field of a map', Object.assign(new Map(), { total: 9 }), 'hidden property "total"'],
      ['a field of a buffer', Object.assign(Buffer.of(1), { type: 'png' }), 'extra property'],
      ['a field of bytes', Object.assign(new ArrayBuffer(1), { n: 1 }), 'hidden property "n"'],
      ['a hidden field', Object.defineProperty({}, 'id', { value: 1 }), 'hidden property "id"'],
      ['a subclass of Array', new (class Rows extends Array {})(), 'inherited properties'],
      ['a subclass of Date', new (class Day extends Date {})(0), 'inherited properties'],
      ['a cycle', loop, 'value.child.parent contains itself'],
      ['deep nesting', nest(100_000, (inner) => [inner]), 'over 200 levels'],
      ['a value that doubles at each level', nest(60, (inner) => [inner, inner]), 'maxEntrySize'],
      ['a huge sparse list', Array(2 ** 31), 'maxEntrySize'],
      ['text that is too large as UTF-8', '語'.repeat(40_000), 'over 100000 bytes'],
    ].map(([name, value, reason]) => ({ name, make: () => value, reason })),
  )('$name', async ({ make, reason }) => {
    const { cache } = await rig({ maxEntrySize: '100kB' });
    await cache.set('k', 'before');
    await expect(cache.set('k', make())).rejects.toThrow(reason);
    expect(await cache.get('k')).toBe('before');
  });

  it('such a value from a loader too', async () => {
    const { cache } = await rig();
    await expect(cache.getOrSet('k', () => new Book())).rejects.toMatchObject({
      code: 'CACHE_INVALID_VALUE',
      message: expect.stringContaining('cache.test cannot store "k"'),
    });
  });

  it.each([
    [(cache) => cache.get(7), 'a key must be text, not number'],
    [(cache) => cache.delete(''), '1 to 16384 characters, not 0'],
    [(cache) => cache.get('k'.repeat(20_000)), 'not 20000'],
    [(cache) => cache.get('\ud800'), 'not valid Unicode'],
    [(cache) => cache.invalidateTag(undefined), 'a tag must be text'],
    [(cache) => cache.set('k', 1, { tags: 'books' }), 'tags must be a list'],
    [(cache) => cache.set('k', 1, 5000), 'the options must be an object'],
    [(cache) => cache.set('k', 1, { ttl: -1 }), 'ttl must be a duration'],
    [(cache) => cache.set('k', 1, { ttl: 'soon' }), 'ttl must be a duration'],
    [(cache) => cache.getOrSet('k', Promise.resolve(1)), 'the loader must be a function'],
  ])('bad argument %$', async (call, reason) => {
    await expect(call((await rig()).cache)).rejects.toThrow(reason);
  });
});

describe('the stored format', () => {
  it.each([
    [{ a: [1, null] }, '1:61000:j{"a":[1,null]}'],
    [new Date(5), '1:61000:x[5,[["Date"]]]'],
    [
      { m: new Map([[1n, new Set([undefined])]]) },
      '1:61000:x[{"m":[["1",[null]]]},[["BigInt","m",0,0],["undefined","m",0,1,0],["Set","m",0,1],["Map","m"]]]',
    ],
    [
      [Buffer.from('hi'), new Uint8Array([1]), -0, Object.create(null)],
      '1:61000:x[["aGk=","AQ==","-0",{}],[["Buffer",0],["Uint8Array",1],["Number",2],["Bare",3]]]',
    ],
  ])('is pinned, in case %$', async (value, text) => {
    const now = vi.spyOn(Date, 'now').mockReturnValue(1000);
    onTestFinished(() => now.mockRestore());
    const { cache, space } = await rig({ ttl: '1m' });
    await cache.set('written', value);
    expect(space.read('written').text).toBe(text);
    space.write('read', text, FOREVER);
    deepStrictEqual(await cache.get('read'), value);
  });

  it.each([
    '',
    '{"secret":1}',
    '2:99999999999999:j1',
    '1:soon:j1',
    '1:99999999999999:j{"secret',
    '1:99999999999999:y1',
    '1:99999999999999:x[1,[["Future"]]]',
    '1:99999999999999:x[{},[["undefined","__proto__","toString"]]]',
  ])('makes %j a logged miss', async (text) => {
    const { cache, space, warnings } = await rig();
    space.write('k', text, FOREVER);
    expect(await cache.getOrSet('k', () => 'loaded')).toBe('loaded');
    expect(await cache.get('k')).toBe('loaded');
    expect(warnings).toMatchObject([{ code: 'CACHE_CORRUPT_ENTRY', cache: 'cache.test' }]);
    expect(warnings[0].message).not.toContain('secret');
    expect({}.toString).toBeTypeOf('function');
  });
});
