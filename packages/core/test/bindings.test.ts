import {
  assisted,
  createInjector,
  factory,
  key,
  Lifecycle,
  listOf,
  Logger,
  mapOf,
  multimapOf,
  named,
  optional,
  provider,
  setOf,
} from '@tenon/core';
import { describe, expect, it } from 'vitest';
import { codes, mod, repeat, thrown, wire } from './support.js';

const Text = key('Text');
const Item = key('Item');
class Holder {
  static inject = [Text];
  constructor(public text) {}
}

describe('keys', () => {
  it('are the same for equal arguments', () => {
    expect(provider(named(Text, 'a'))).toBe(provider(named(Text, 'a')));
    expect(named(Text, 'a')).not.toBe(named(Text, 'b'));
    expect(key('Text')).not.toBe(Text);
  });

  it('may be named, optional or behind a provider', () => {
    const injector = wire((b) => b.bind(named(Text, 'a')).toValue('A'));
    expect(injector.get(optional(named(Text, 'a')))).toBe('A');
    expect(injector.get(optional(Text))).toBeUndefined();
    expect(injector.get(optional(provider(Text)))).toBeUndefined();
    expect(injector.get(provider(named(Text, 'a')))()).toBe('A');
  });
});

describe('bindings', () => {
  it('builds nothing at wiring, and a singleton once', () => {
    let built = 0;
    const injector = wire((b) => b.bind(Text).toFactory([], () => void built++));
    expect(built).toBe(0);
    repeat(() => expect(injector.get(Text)).toBeUndefined());
    expect(built).toBe(1);
  });

  it('gives each of many keys its own value, however often it is asked', async () => {
    const keys = Array.from({ length: 40 }, (_, i) => named(Text, String(i)));
    const injector = wire((b) => keys.forEach((one, i) => b.bind(one).toValue(i)));
    let wrong = 0;
    for (let i = 0; i < 400_000; i++) if (injector.get(keys[i % 40]) !== i % 40) wrong++;
    await injector.stop();
    expect([wrong, thrown(() => injector.get(keys[0])).code]).toEqual([0, 'STOPPED']);
  });

  it('gives a new transient each time, sharing its singletons', () => {
    const injector = wire((b) => {
      b.bind(Text).toFactory([], () => ({}));
      b.bindClass(Holder).transient();
    });
    repeat(() => {
      const [a, b] = [injector.get(Holder), injector.get(Holder)];
      expect(a).not.toBe(b);
      expect(a.text).toBe(b.text);
    });
  });

  it('takes an explicit list for a class from elsewhere', () => {
    const injector = wire((b) => {
      b.bind(Text).toValue('http://example.test/a');
      b.bind(URL).toClass(URL, [Text]);
    });
    expect(injector.get(URL).pathname).toBe('/a');
  });

  it('lets toKey follow its target, unless given a lifetime', () => {
    const injector = wire((b) => {
      b.bind(Text)
        .toFactory([], () => ({}))
        .transient();
      b.bind(Item).toKey(Text);
      b.bind(named(Item, 'one')).toKey(Text).singleton();
    });
    repeat(() => expect(injector.get(Item)).not.toBe(injector.get(Item)));
    repeat(() => expect(injector.get(named(Item, 'one'))).toBe(injector.get(named(Item, 'one'))));
  });

  it('lets a default yield, in either order', () => {
    const [weak, strong] = [
      mod((b) => b.bindDefault(Text).toValue('weak')),
      mod((b) => b.bind(Text).toValue('strong')),
    ];
    expect(createInjector({ modules: [weak] }).get(Text)).toBe('weak');
    expect(createInjector({ modules: [weak, strong] }).get(Text)).toBe('strong');
    expect(createInjector({ modules: [strong, weak] }).get(Text)).toBe('strong');
  });

  it('binds a class with inject by itself, and no other class', () => {
    const injector = wire((b) => b.bind(Text).toValue('t'));
    expect(injector.get(Holder)).toBe(injector.get(Holder));
    expect(thrown(() => injector.get(class Plain {})).code).toBe('MISSING_BINDING');
  });

  it('fails a late get the same way each time', () => {
    const injector = wire(() => {});
    repeat(() => expect(codes(() => injector.get(Holder))).toEqual(['MISSING_BINDING']));
    expect(injector.get(optional(Text))).toBeUndefined();
  });

  it('reports a circle of aliases, even a decorated one', () => {
    const circle = (b) => (
      b.bind(Text).toKey(Item),
      b.bind(Item).toKey(Text),
      b.decorate(Holder, [], (h) => h),
      b.decorate(Text, [], (t) => t)
    );
    expect(codes(() => wire(circle))).toEqual(['CYCLE']);
  });

  it('has a silent logger until one is bound', () => {
    expect(
      wire(() => {})
        .get(Logger)
        .child({})
        .info('x'),
    ).toBeUndefined();
    expect(wire((b) => b.bindDefault(Logger).toValue(console)).get(Logger)).toBe(console);
  });

  it('breaks a cycle with a provider', () => {
    const injector = wire((b) => {
      b.bind(Text).toFactory([provider(Holder)], (holder) => ({ holder }));
    });
    expect(injector.get(Text).holder().text).toBe(injector.get(Text));
  });

  it('stacks decorators, keeping the lifetime', () => {
    let n = 0;
    const injector = wire((b) => {
      b.decorate(Text, [Item], (inner, item) => `${inner}${item}`);
      b.decorate(Text, [], (inner) => `(${inner})`);
      b.bind(Text)
        .toFactory([], () => n++)
        .transient();
      b.bind(Item).toValue('!');
    });
    repeat((i) => expect(injector.get(Text)).toBe(`(${i}!)`));
  });

  it('decorates a class that binds itself', () => {
    const injector = wire((b) => {
      b.bind(Text).toValue('t');
      b.decorate(Holder, [], (inner) => ({ inner }));
    });
    expect(injector.get(Holder).inner.text).toBe('t');
    expect(injector.get(Holder)).toBe(injector.get(Holder));
  });

  it('installs a module object once', () => {
    const shared = mod((b) => b.addTo(Item).toValue(1));
    const injector = createInjector({ modules: [shared, mod((b) => b.install(shared))] });
    expect(injector.get(listOf(Item))).toEqual([1]);
  });
});

describe('collections', () => {
  it('orders entries by order, then declaration, each with its own lifetime', () => {
    let n = 0;
    const injector = createInjector({
      modules: [
        mod((b) => {
          b.addTo(Item).toValue('a');
          b.addTo(Item)
            .toFactory([], () => n++)
            .transient()
            .order(5);
        }),
        mod((b) => {
          b.addTo(Item).toValue('a');
          b.addTo(Item).toValue('first').order(-1);
        }),
      ],
    });
    repeat((i) => expect(injector.get(listOf(Item))).toEqual(['first', 'a', 'a', i]));
    expect(injector.get(setOf(Item))).toEqual(new Set(['first', 'a', 6]));
    expect(injector.get(listOf(Text))).toEqual([]);
  });

  it('allows a repeated map key only in a multimap', () => {
    const entries = (b) => [1, 2].forEach((n) => b.putIn(Item, 'k').toValue(n));
    const injector = wire(entries);
    repeat(() => expect(codes(() => injector.get(mapOf(Item)))).toEqual(['DUPLICATE_BINDING']));
    expect(injector.get(multimapOf(Item))).toEqual(new Map([['k', [1, 2]]]));
    expect(codes(() => wire((b) => (entries(b), b.bind(Text).toKey(mapOf(Item)))))).toEqual([
      'DUPLICATE_BINDING',
    ]);
  });

  it('builds lazy entries on demand', () => {
    const built = [];
    const injector = wire((b) => {
      for (const k of ['x', 'y']) b.putIn(Item, k).toFactory([], () => built.push(k));
      b.addTo(Item).toFactory([], () => built.push('z'));
    });
    injector.get(mapOf(provider(Item))).get('y')();
    const [z] = injector.get(listOf(provider(Item)));
    expect(built).toEqual(['y']);
    expect(z()).toBe(2);
  });

  it('holds more entries than a call has arguments', () => {
    const injector = wire((b) => {
      for (let i = 0; i < 150_000; i++) b.addTo(Item).toValue(i);
    });
    expect(injector.get(listOf(Item))).toHaveLength(150_000);
  });
});

describe('assisted factories', () => {
  class Feed {
    static inject = [assisted(), Text, assisted()];
    constructor(...args) {
      this.args = args;
    }
  }

  it('resolve the other arguments at each call, also as collection entries', () => {
    let n = 0;
    const injector = wire((b) => {
      b.bind(Text)
        .toFactory([], () => n++)
        .transient();
      b.putIn(Item, 'feed').toKey(factory(Feed));
    });
    const make = injector.get(mapOf(Item)).get('feed');
    repeat((i) => expect(make('a', i * 2).args).toEqual(['a', i, i * 2]));
  });

  it('are checked at wiring', () => {
    expect(codes(() => wire((b) => b.bind(Item).toKey(factory(Feed))))).toEqual([
      'MISSING_BINDING',
    ]);
  });
});

describe('overrides', () => {
  const real = (b) => b.bind(Text).toValue('real');

  it('replace a binding, a class that binds itself and a map entry', () => {
    const injector = wire(
      (b) => {
        real(b);
        b.putIn(Item, 'a').toKey(Holder);
        b.putIn(Item, 'b').toValue('real');
      },
      {
        overrides: [
          mod((b) => {
            b.bind(Text).toValue('fake');
            b.bind(Holder).toValue('holder');
            b.putIn(Item, 'b').toKey(Text);
          }),
        ],
      },
    );
    expect([...injector.get(mapOf(Item)).values()]).toEqual(['holder', 'fake']);
  });

  it.each([
    ['key', (b) => b.bind(Item).toValue(1)],
    ['class', (b) => b.bind(Holder).toValue(1)],
    ['map entry', (b) => b.putIn(Item, 'k').toValue(1)],
  ])('must match something: a %s', (_, override) => {
    expect(codes(() => wire(real, { overrides: [mod(override)] }))).toEqual(['UNUSED_OVERRIDE']);
  });

  it('keep the default instance and its parts from starting', async () => {
    const started = [];
    const Pool = key('Pool');
    const configure = (b) => {
      const instance = named(Text, 'default');
      b.bind(Pool)
        .toFactory([Lifecycle], () => started.push('pool'))
        .partOf(instance);
      b.bind(instance).toAsyncFactory([Pool], async () => started.push('client'));
      b.bind(Text).toKey(instance);
      b.addTo(Item).toKey(Pool).partOf(instance);
    };
    const injector = wire(configure, { overrides: [mod((b) => b.bind(Text).toValue('fake'))] });
    await injector.start();
    expect([started, injector.get(named(Text, 'default')), injector.get(listOf(Item))]).toEqual([
      [],
      'fake',
      [],
    ]);
    await wire(configure).start();
    expect(started).toEqual(['pool', 'client']);
  });
});

describe('private modules', () => {
  class Outer {
    static inject = [provider(Holder)];
    constructor(public holder) {}
  }
  class Shared {
    static inject = [];
  }
  const copy = (text) =>
    mod(
      (b) => {
        b.bind(Text).toValue(text);
        b.addTo(Item).toFactory([Outer, Shared], (outer, shared) => ({
          text: outer.holder().text,
          shared,
        }));
      },
      { exports: [] },
    );

  it('can be installed twice, adding to one list', () => {
    const injector = createInjector({ modules: [copy('a'), copy('b')] });
    const [a, b] = injector.get(listOf(Item));
    expect([a.text, b.text]).toEqual(['a', 'b']);
    expect(a.shared).toBe(b.shared);
    expect(a.shared).toBe(injector.get(Shared));
    expect(thrown(() => injector.get(Text)).code).toBe('PRIVATE_BINDING');
  });

  it('export through several levels', () => {
    const inner = mod((b) => b.bind(Text).toValue('deep'), { exports: [Holder] });
    const injector = createInjector({
      modules: [mod((b) => b.install(inner), { exports: [Holder] })],
    });
    expect(injector.get(Outer).holder().text).toBe('deep');
  });

  it('must bind what they export', () => {
    expect(codes(() => createInjector({ modules: [mod(() => {}, { exports: [Text] })] }))).toEqual([
      'MISSING_BINDING',
    ]);
  });

  it('let an exported default yield inside too', () => {
    const inner = mod((b) => (b.bindDefault(Text).toValue('weak'), b.addTo(Item).toKey(Text)), {
      exports: [Text],
    });
    const injector = createInjector({
      modules: [inner, mod((b) => b.bind(Text).toValue('strong'))],
    });
    expect(injector.get(listOf(Item))).toEqual(['strong']);
  });

  it('can have a private key overridden', () => {
    const injector = createInjector({
      modules: [copy('a')],
      overrides: [mod((b) => b.bind(Text).toValue('fake'))],
    });
    expect(injector.get(listOf(Item))[0].text).toBe('fake');
  });
});

describe('child injectors', () => {
  it("add bindings, and share the parent's singletons", () => {
    const Shared = key('Shared');
    const parent = wire(
      (b) => (b.bind(Shared).toFactory([], () => ({})), b.addTo(Item).toValue('parent')),
    );
    const child = (text) =>
      parent.createChild({
        modules: [mod((b) => (b.bind(Text).toValue(text), b.addTo(Item).toValue(text)))],
      });
    const [a, b] = [child('a'), child('b')];
    expect([a.get(Holder).text, b.get(Holder).text]).toEqual(['a', 'b']);
    expect(a.get(Shared)).toBe(parent.get(Shared));
    expect([a.get(listOf(Item)), parent.get(listOf(Item))]).toEqual([['parent', 'a'], ['parent']]);
    expect(thrown(() => parent.get(Text)).code).toBe('MISSING_BINDING');
  });

  it('may not rebind a key, and decorate only for themselves', () => {
    const parent = wire((b) => b.bind(Text).toValue('t'));
    expect(
      codes(() => parent.createChild({ modules: [mod((b) => b.bind(Text).toValue('u'))] })),
    ).toEqual(['DUPLICATE_BINDING']);
    const child = parent.createChild({
      modules: [mod((b) => b.decorate(Text, [], (t) => `${t}!`))],
    });
    expect([child.get(Text), parent.get(Text)]).toEqual(['t!', 't']);
  });
});

it('gives the graph as plain data, with no values', () => {
  const graph = wire(
    (b) => {
      b.bind(Text).toValue('hunter2');
      b.bind(Item).toFactory([provider(Holder), Lifecycle], () => 1);
      b.bind(named(Item, 'x')).toKey(Item);
    },
    { root: import.meta.dirname },
  ).graph();
  const name = (id) => graph.nodes[id].name;
  expect(
    graph.edges.map(({ from, to, kind }) => `${name(from)} ${kind} ${name(to)}`).sort(),
  ).toEqual(['Holder dependency Text', 'Item named "x" binding Item', 'Item provider Holder']);
  expect(graph.nodes[0]).toMatchObject({
    kind: 'value',
    module: 'app',
    position: expect.stringMatching(/^bindings.test.ts:\d+$/),
  });
  expect(JSON.stringify(graph)).not.toContain('hunter2');
});
