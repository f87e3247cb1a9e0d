import cacheModule, { Cache, cached, CacheStore, memoryStore, openCache } from '@tenon/cache';
import {
  assisted,
  createInjector,
  defineModule,
  factory,
  HealthCheck,
  listOf,
  Logger,
  named,
} from '@tenon/core';
import { silentLogger } from '@tenon/core/kit';
import { describe, expect, it, onTestFinished, vi } from 'vitest';

const moduleOf = (configure) => defineModule({ name: 'app', configure });

async function start(cache, configure = () => {}, options = {}) {
  const modules = [cacheModule, moduleOf(configure)];
  const injector = createInjector({ modules, config: { cache }, ...options });
  onTestFinished(() => injector.stop());
  await injector.start();
  return injector;
}

it('has a default memory cache with no config, and says so in prod', async () => {
  const warn = vi.fn();
  const logs = (binder) => binder.bind(Logger).toValue({ ...silentLogger, warn });
  const app = await start(undefined, logs, { mode: 'prod' });
  await app.get(Cache).set('k', 1);
  expect(await app.get(named(Cache, 'default')).get('k')).toBe(1);
  expect(app.get(listOf(HealthCheck))).toMatchObject([{ name: 'cache.default' }]);
  expect(warn.mock.calls).toEqual([[expect.anything(), expect.stringContaining('in memory')]]);
});

it('keeps named caches on one store apart, unless they share a prefix', async () => {
  const store = 'mine';
  const app = await start(
    { a: { store }, b: { store }, c: { store, prefix: 'cache.a' } },
    (binder) => binder.bind(named(CacheStore, store)).toValue(memoryStore()),
  );
  await app.get(named(Cache, 'a')).set('k', 1);
  const values = [...'bc'].map((name) => app.get(named(Cache, name)).get('k'));
  expect(await Promise.all(values)).toEqual([undefined, 1]);
});

it('refuses settings that cannot work', async () => {
  await expect(start({ default: { tll: '1m' } })).rejects.toThrow('Did you mean "ttl"?');
  await expect(start({ default: { store: 'redis.x' } })).rejects.toThrow('MISSING_BINDING');
  await expect(openCache({ store: 'redis.x' })).rejects.toThrow('needs that store');
  const tiered = openCache({ tier: { enabled: true } }, { store: memoryStore() });
  await expect(tiered).rejects.toThrow('tier needs a store that reports changes');
});

it('starts with a fake in its place', async () => {
  const overrides = [moduleOf((binder) => binder.bind(Cache).toValue({}))];
  const app = await start(undefined, undefined, { overrides, mode: 'prod' });
  expect(app.get(listOf(HealthCheck))).toEqual([]);
});

describe('@cached', () => {
  class Books {
    shelf = 'main';
    calls = 0;

    @cached()
    async find(...args) {
      return [++this.calls, args.length];
    }

    @cached({
      cache: 'short',
      key(id) {
        return `${this.shelf}:${id}`;
      },
      tags: (id) => [`book:${id}`],
    })
    async byId() {
      return ++this.calls;
    }
  }
  const books = (binder) => binder.bindClass(Books);

  it('keeps a result for each list of arguments', async () => {
    const shelf = (await start({ default: {}, short: {} }, books)).get(Books);
    const long = 'x'.repeat(50_000);
    const lists = [[], [1], ['1'], [1n], [new Date(1)], [null], [undefined], [long], [`${long}y`]];
    for (const round of [lists, structuredClone(lists)])
      for (const [i, args] of round.entries())
        expect(await shelf.find(...args)).toEqual([i + 1, args.length]);
    await expect(shelf.find(() => {})).rejects.toThrow('Books.find needs a key option');
  });

  it('keeps the keys that entries are stored under', async () => {
    const app = await start({ default: {}, short: {} }, books);
    await app.get(Cache).set('Books.find:[7,{"a":"b"}]', 'plain');
    await app.get(Cache).set('Books.find:[[5],[["Date",0]]]', 'dated');
    const find = (...args) => app.get(Books).find(...args);
    expect([await find(7, { a: 'b' }), await find(new Date(5))]).toEqual(['plain', 'dated']);
    expect(await find([5], [['Date', 0]])).toEqual([1, 2]);
    expect(await find(Object.create(Object.create(null)), Buffer.from('a'))).toEqual([2, 2]);
  });

  it.each([
    ['a symbol key', { price: { [Symbol('above')]: 5 } }],
    ['the hidden property "id"', Object.defineProperty({}, 'id', { value: 1 })],
    ['the hidden property "order"', Object.assign([1], { order: 'desc' })],
    ['the hidden property "zone"', Object.assign(new Date(0), { zone: 'UTC' })],
    ['inherited properties', Object.create(Object.assign(Object.create(null), { id: 1 }))],
    ['inherited properties', new (class Day extends Date {})(0)],
  ])('skips the cache, and warns once, for an argument with %s', async (reason, argument) => {
    const warn = vi.fn();
    const app = await start({ default: {}, short: {} }, (binder) => {
      books(binder);
      binder.bind(Logger).toValue({ ...silentLogger, warn });
    });
    const shelf = app.get(Books);
    expect([await shelf.find(argument), await shelf.find(argument)]).toEqual([
      [1, 1],
      [2, 1],
    ]);
    expect(warn.mock.calls).toEqual([[{ code: 'CACHE_SKIPPED' }, expect.stringContaining(reason)]]);
  });

  const echo = () =>
    class Echo {
      static markers = { page: [cached()] };
      async page(query) {
        return query.page;
      }
    };

  it('loads what was asked for, though the caller goes on to change its argument', async () => {
    const Echo = echo();
    const pages = (await start({}, (binder) => binder.bindClass(Echo))).get(Echo);
    const query = { page: 0 };
    const calls = [1, 2, 3].map((page) => pages.page(Object.assign(query, { page })));
    expect(await Promise.all(calls)).toEqual([1, 2, 3]);
  });

  const repo = (inject = []) =>
    class Repo {
      static inject = inject;
      static markers = { where: [cached()] };
      constructor(...given) {
        this.given = given;
      }
      async where() {
        return [String(this.given[0]), Math.random()];
      }
    };

  it('keeps bindings of one class name apart, alike in each process', async () => {
    const [One, Other] = [repo([named(String, 'eu')]), repo([named(String, 'us')])];
    const store = memoryStore();
    const run = async (keys) => {
      const app = await start({ default: { store: 'shared' } }, (binder) => {
        binder.bind(named(CacheStore, 'shared')).toValue(store);
        for (const name of ['eu', 'us', 'asia']) binder.bind(named(String, name)).toValue(name);
        for (const type of [One, Other]) binder.bindClass(type);
        binder.bind(named(One, 'asia')).toClass(One, [named(String, 'asia')]);
      });
      const answers = [];
      for (const key of keys) answers.push(await app.get(key).where());
      return answers;
    };
    const first = await run([One, Other, named(One, 'asia')]);
    expect(first.map(([place]) => place)).toEqual(['eu', 'us', 'asia']);
    expect(await run([named(One, 'asia'), Other, One])).toEqual(first.reverse());
  });

  it("keeps private modules' entries apart when one is added ahead of them", async () => {
    const Repo = repo([named(String, 'tenant')]);
    const store = memoryStore();
    const tenant = (name) =>
      defineModule({
        name,
        exports: [named(Repo, name)],
        configure(binder) {
          binder.bind(named(String, 'tenant')).toValue(name);
          binder.bind(named(Repo, name)).toKey(Repo);
        },
      });
    for (const names of [
      ['north', 'south'],
      ['east', 'north', 'south'],
    ]) {
      const app = await start({ default: { store: 'shared' } }, (binder) => {
        binder.bind(named(CacheStore, 'shared')).toValue(store);
        for (const name of names) binder.install(tenant(name));
      });
      for (const name of names) expect((await app.get(named(Repo, name)).where())[0]).toBe(name);
    }
  });

  it('shares entries between the objects of a factory only if their arguments are equal', async () => {
    const make = (await start({})).get(factory(repo([assisted()])));
    const answers = [];
    for (const given of ['eu', 'us', 'eu', new URL('a:1'), new URL('a:2')])
      answers.push(await make(given).where());
    expect(answers.map(([place]) => place)).toEqual(['eu', 'us', 'eu', 'a:1', 'a:2']);
    expect(answers[2]).toEqual(answers[0]);
  });

  it('keeps a class apart from its namesake in another injector', async () => {
    const cache = (await start({})).get(Cache);
    const answers = [];
    for (const Repo of [repo(), repo()]) {
      const app = await start({ spare: {} }, (binder) => binder.bind(Cache).toValue(cache));
      answers.push(await app.get(Repo).where(), await app.get(Repo).where());
    }
    expect(new Set(answers.map(([, id]) => id)).size).toBe(2);
  });

  it('takes its cache, key and tags from the options', async () => {
    const app = await start({ default: {}, short: {} }, books);
    const short = app.get(named(Cache, 'short'));
    await app.get(Books).byId(7);
    expect(await short.get('main:7')).toBe(1);
    await short.invalidateTag('book:7');
    expect(await app.get(Books).byId(7)).toBe(2);
  });

  it('is refused on a generator, whose caller expects no promise', async () => {
    class Feed {
      static markers = { rows: [cached()] };
      async *rows() {}
    }
    await expect(start({}, (binder) => binder.bindClass(Feed))).rejects.toThrow('generator');
  });

  it('makes an unknown cache a wiring error', async () => {
    await expect(start(undefined, books)).rejects.toThrow(/MISSING_BINDING.*"short"/);
  });
});
