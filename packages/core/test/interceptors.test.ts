import { assisted, factory, injectable, key, marker } from '@tenon/core';
import { expect, it } from 'vitest';
import { codes, repeat, thrown, wire } from './support.js';

const Prefix = key('Prefix');
const tagged = marker('tagged');
const retried = marker('retried');

@injectable(Prefix)
class Tagger {
  constructor(public prefix) {}
  intercept(call) {
    return `${this.prefix}${call.options}(${call.proceed()})`;
  }
}
const tagging = (b) => (b.bind(Prefix).toValue('#'), b.intercept(tagged).toClass(Tagger));

@injectable()
class Decorated {
  #secret = 'x';
  @tagged('a')
  @tagged('b')
  read(suffix) {
    return this.#secret + suffix;
  }
  indirect() {
    return this.read('!');
  }
}
class Listed {
  static inject = [];
  static markers = { read: [tagged('a'), tagged('b')] };
  #secret = 'x';
  read(suffix) {
    return this.#secret + suffix;
  }
  indirect() {
    return this.read('!');
  }
}

it.each([Decorated, Listed, class Heir extends Decorated {}])(
  'wraps marked methods of %o',
  (type) => {
    const injector = wire((b) => (tagging(b), b.bindClass(type).transient()));
    repeat(() => {
      const instance = injector.get(type);
      expect([instance.read('?'), instance.indirect()]).toEqual(['#a(#b(x?))', '#a(#b(x!))']);
      expect(instance).toBeInstanceOf(type);
      expect(Object.getOwnPropertyNames(instance)).toEqual(['read']);
    });
  },
);

it('puts the lowest order outermost', () => {
  const injector = wire((b) => {
    tagging(b);
    b.intercept(tagged)
      .toValue({ intercept: (call) => `[${call.proceed(['~'])}]` })
      .order(-1);
  });
  expect(injector.get(Listed).read('?')).toBe('[[#a(#b(x~))]]');
});

it('lets an interceptor retry, and keeps an async method async', async () => {
  @injectable()
  class Flaky {
    calls = 0;
    @retried()
    async run() {
      if (++this.calls < 2) throw new Error('again');
      return this.calls;
    }
  }
  const flaky = (intercept) => wire((b) => b.intercept(retried).toValue({ intercept })).get(Flaky);
  expect(await flaky((call) => call.proceed().catch(() => call.proceed())).run()).toBe(2);
  const refusing = flaky(() => {
    throw new Error('denied');
  });
  await expect(refusing.run()).rejects.toThrow('denied');
});

it("checks and injects a marker's own needs, for assisted products too", () => {
  const using = marker('using', (needed) => [needed]);
  @injectable(assisted())
  class Job {
    constructor(public id) {}
    @using(Prefix)
    run() {}
  }
  const base = (b) => {
    b.intercept(using).toValue({
      intercept: ({ needs, target, method }) => [needs, target.id, method],
    });
    b.bind(key('jobs')).toKey(factory(Job));
  };
  expect(codes(() => wire(base))).toEqual(['MISSING_BINDING']);
  const make = wire((b) => (base(b), b.bind(Prefix).toValue('#'))).get(factory(Job));
  repeat((i) => expect(make(i).run()).toEqual([['#'], i, 'run']));
});

it('refuses a marker that could not work', () => {
  expect(codes(() => wire((b) => b.bindClass(Listed)))).toEqual(['MISSING_INTERCEPTOR']);
  class Misspelt {
    static markers = { raed: [tagged('a')] };
  }
  expect(codes(() => wire((b) => (tagging(b), b.bindClass(Misspelt))))).toEqual(['INVALID_MARKER']);
  const define = () =>
    class {
      @tagged('a')
      static read() {}
    };
  expect(thrown(define).code).toBe('INVALID_MARKER');
});
