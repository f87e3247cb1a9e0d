import {
  createInjector,
  key,
  listOf,
  Logger,
  marker,
  named,
  optional,
  ownLogger,
} from '@tenon/core';
import { bindNamed, silentLogger } from '@tenon/core/kit';
import { describe, expect, it } from 'vitest';
import { codes, mod, repeat, thrown, wire } from './support.js';

const [Name, Part] = [key('Name'), key('Part')];
const inject = (...modules) => createInjector({ modules });

describe('binder.override', () => {
  const library = mod((b) => bindNamed(b, Name, 'default').toValue('library'));
  const replacing = (value, target = Name) => mod((b) => b.override(target).toValue(value));

  it('replaces a binding and its default instance, whichever module comes first', () => {
    for (const injector of [inject(library, replacing('app')), inject(replacing('app'), library)])
      expect([injector.get(Name), injector.get(named(Name, 'default'))]).toEqual(['app', 'app']);
  });

  it('leaves out the parts of what it replaces', () => {
    const parts = mod((b) => b.addTo(Part).toValue('check').partOf(Name));
    expect(inject(library, parts, replacing('app')).get(listOf(Part))).toEqual([]);
  });

  it.each([Name, named(Name, 'default')])(
    'is refused in two modules, and yields to the option',
    (other) => {
      const modules = [library, replacing('one'), replacing('two', other)];
      expect(thrown(() => inject(...modules)).message).toMatch(
        /overridden twice[^]*bound at[^]*and at/,
      );
      const overrides = [mod((b) => b.bind(other).toValue('fake'))];
      expect(createInjector({ modules, overrides }).get(Name)).toBe('fake');
    },
  );

  it.each([Name, named(Name, 'default')])('replaces both of them in a child too', (target) => {
    const parent = inject(library);
    const both = (injector) => [injector.get(Name), injector.get(named(Name, 'default'))];
    const child = parent.createChild({ modules: [replacing('child', target)] });
    const overrides = [mod((b) => b.bind(target).toValue('inner'))];
    expect(both(child.createChild({ modules: [], overrides }))).toEqual(['inner', 'inner']);
    expect(both(child)).toEqual(['child', 'child']);
    expect(both(parent)).toEqual(['library', 'library']);
  });

  it("lets a child wrap its parent's instance", () => {
    const wrapping = mod((b) =>
      b.override(Name).toFactory([named(Name, 'default')], (it) => `${it}!`),
    );
    expect(
      inject(library)
        .createChild({ modules: [wrapping] })
        .get(Name),
    ).toBe('library!');
  });

  it('keeps the old lifetime, unless it states one', () => {
    class Cart {}
    const carts = mod((b) => {
      b.bind(Part).toClass(Cart).scoped();
      b.bind(Name).toKey(Part);
      b.addTo(Part).toClass(Cart).scoped();
    });
    const isShared = (injector, get) => get(injector.createScope()) === get(injector.createScope());
    for (const target of [Part, Name]) {
      const get = (scope) => scope.get(target);
      const mine = mod((b) => b.override(target).toFactory([], () => ({})));
      expect(isShared(inject(carts, mine), get)).toBe(false);
      expect(isShared(inject(carts).createChild({ modules: [mine] }), get)).toBe(false);
      expect(
        isShared(
          inject(
            carts,
            mod((b) => b.override(target).toClass(Cart).singleton()),
          ),
          get,
        ),
      ).toBe(true);
    }
    const entry = mod((b) => b.override(Cart).toClass(class {}));
    expect(isShared(inject(carts, entry), (scope) => scope.get(listOf(Part))[0])).toBe(false);
  });

  it('keeps a lifetime that the old binding only took over', () => {
    const scoped = mod((b) => {
      b.bind(Part)
        .toFactory([], () => ({}))
        .scoped();
      b.bind(Name).toKey(Part);
    });
    const replacing = (target) => mod((b) => b.override(target).toFactory([], () => ({})));
    const wrapping = mod((b) => b.decorate(Part, [], (inner) => inner));
    const fixed = mod((b) => b.override(Part).toValue({}));
    const under = (parent, module) => parent.createChild({ modules: [module] });
    for (const [injector, target] of [
      [under(inject(scoped, replacing(Part)), replacing(Part)), Part],
      [under(under(inject(scoped), replacing(Part)), replacing(Part)), Part],
      [under(under(inject(scoped), wrapping), replacing(Part)), Part],
      [inject(scoped, replacing(Part), replacing(Name)), Name],
      [inject(scoped, fixed, replacing(Name)), Name],
      [inject(scoped, replacing(Name), fixed), Name],
    ]) {
      const scope = injector.createScope();
      expect(scope.get(target)).toBe(scope.get(target));
      expect(scope.get(target)).not.toBe(injector.createScope().get(target));
    }
  });

  it('is scoped if another override makes the key behind its alias scoped', () => {
    const library = mod((b) => {
      b.bind(Part).toFactory([], () => ({}));
      b.bind(Name).toKey(Part);
    });
    const own = mod((b) => b.override(Name).toFactory([], () => ({})));
    const scoping = mod((b) =>
      b
        .override(Part)
        .toFactory([], () => ({}))
        .scoped(),
    );
    for (const injector of [inject(library, own, scoping), inject(library, scoping, own)]) {
      const scope = injector.createScope();
      expect(scope.get(Name)).toBe(scope.get(Name));
      expect(scope.get(Name)).not.toBe(injector.createScope().get(Name));
    }
  });

  it.each([optional, listOf])('is not shared if it replaces a scoped alias (%#)', (of) => {
    const library = mod((b) => {
      for (const verb of ['bind', 'addTo'])
        b[verb](Part)
          .toFactory([], () => ({}))
          .scoped();
      b.bind(Name).toKey(of(Part));
    });
    for (const target of [Name, of(Part)]) {
      const own = mod((b) => b.override(target).toFactory([], () => ({})));
      const injector = inject(library, own);
      expect(injector.createScope().get(Name)).not.toBe(injector.createScope().get(Name));
    }
  });

  it('keeps the parts that its own module adds, until a test replaces it', () => {
    const own = mod((b) => {
      b.override(Name).toValue('app');
      b.addTo(Part).toValue('check').partOf(Name);
    });
    expect(inject(library, own).get(listOf(Part))).toEqual(['check']);
    const overrides = [mod((b) => b.bind(Name).toValue('fake'))];
    expect(createInjector({ modules: [library, own], overrides }).get(listOf(Part))).toEqual([]);
  });

  it('replaces entries in the same way whichever module comes first', () => {
    const [A, B, C] = [class {}, class {}, class {}];
    const entries = mod((b) => [A, B].forEach((type) => b.addTo(Part).toClass(type)));
    const steps = [mod((b) => b.override(A).toClass(B)), mod((b) => b.override(B).toClass(C))];
    for (const modules of [steps, steps.toReversed()])
      expect(
        inject(entries, ...modules)
          .get(listOf(Part))
          .map((it) => it.constructor),
      ).toEqual([B, C]);
  });

  it('may be among the exports of its private module', () => {
    const own = mod((b) => b.override(Name).toValue('app'), { exports: [Name] });
    expect(inject(library, own).get(Name)).toBe('app');
  });

  it('must replace something', () => {
    expect(codes(() => inject(replacing('app')))).toEqual(['UNUSED_OVERRIDE']);
  });

  it('sees the bindings of its own private module', () => {
    const own = mod(
      (b) => {
        b.bind(Part).toValue('private');
        b.override(Name).toFactory([Part], (part) => part);
      },
      { exports: [] },
    );
    expect(inject(library, own).get(Name)).toBe('private');
  });
});

describe('binder.mark', () => {
  const tagged = marker('tagged');
  class Tagger {
    intercept(call) {
      return `${call.options}(${call.proceed()})`;
    }
  }
  class Base {
    inherited() {
      return 'i';
    }
  }
  class BookRepository extends Base {
    static inject = [];
    static markers = { marked: [tagged('own')] };
    get size() {
      throw new Error('A getter is never run.');
    }
    marked() {
      return 'm';
    }
    plain() {
      return 'p';
    }
  }
  const tagging = mod((b) => b.intercept(tagged).toClass(Tagger));
  const marking = (matches, extra) => mod((b) => b.mark(matches, tagged('all')), extra);
  const calls = (it) => [it.inherited(), it.marked(), it.plain()];

  it('marks what matches once, and neither interceptors nor what Object has', () => {
    const repository = inject(
      marking(() => true),
      marking(() => true),
      tagging,
    ).get(BookRepository);
    expect(calls(repository)).toEqual(['all(i)', 'own(m)', 'all(p)']);
    expect(String(repository)).toBe('[object Object]');
    const some = marking((type, method) => type === BookRepository && method === 'plain');
    expect(calls(inject(some, tagging).get(BookRepository))).toEqual(['i', 'own(m)', 'all(p)']);
  });

  it('stays inside a child or a private module', () => {
    const parent = inject(
      tagging,
      marking(() => true, { exports: [] }),
    );
    const child = parent.createChild({ modules: [marking(() => true)] });
    expect([child.get(BookRepository).plain(), parent.get(BookRepository).plain()]).toEqual([
      'all(p)',
      'p',
    ]);
  });

  it('has its mistakes reported at wiring', () => {
    const bound = mod((b) => b.bindClass(Base));
    const many = mod((b) =>
      b.bindClass(
        class Many extends Base {
          more() {}
        },
      ),
    );
    expect(
      codes(() =>
        inject(
          many,
          marking(() => true),
        ),
      ),
    ).toEqual(['MISSING_INTERCEPTOR']);
    expect(
      codes(() =>
        inject(
          bound,
          marking(() => true),
        ),
      ),
    ).toEqual(['MISSING_INTERCEPTOR']);
    expect(
      codes(() =>
        inject(
          bound,
          tagging,
          marking((type) => type.table.name),
        ),
      ),
    ).toEqual(['INVALID_MARKER']);
    expect(codes(() => wire((b) => b.mark(() => true, tagged)))).toEqual(['CONFIGURE_FAILED']);
  });
});

describe('ownLogger', () => {
  class Audit {
    static inject = [ownLogger];
    constructor(logger) {
      this.logger = logger;
    }
  }
  const logger = {
    ...silentLogger,
    child: (fields) => ({ fields, [Symbol.dispose]: expect.fail }),
  };

  it('names the class, or the key of a factory, and is never disposed of', async () => {
    const injector = wire((b) => {
      b.bind(Logger).toValue(logger);
      b.bind(Name).toClass(Audit).scoped();
      b.bind(Part).toFactory([optional(ownLogger)], ({ fields }) => fields);
    });
    repeat(() =>
      expect(injector.createScope().get(Name).logger.fields).toEqual({ logger: 'Audit' }),
    );
    expect(injector.get(Part)).toEqual({ logger: 'Part' });
    await injector.stop();
  });

  it('is drawn as an edge to Logger', () => {
    const { nodes, edges } = wire((b) => b.bindClass(Audit)).graph();
    expect(edges.map(({ from, to }) => [nodes[from].name, nodes[to].name])).toEqual([
      ['Audit', 'Logger'],
    ]);
    expect(nodes.map(({ name }) => name)).not.toContain('ownLogger');
  });

  it("follows a child's logger", () => {
    const child = wire(() => {}).createChild({
      modules: [mod((b) => b.bind(Logger).toValue(logger))],
    });
    expect(child.get(Audit).logger.fields).toEqual({ logger: 'Audit' });
  });
});

it("a child injector is a tenant's scope, as the manual shows", async () => {
  const [Tenant, closed] = [key('Tenant'), []];
  class Rates {
    static inject = [];
  }
  class Cart {
    static inject = [Tenant, Rates];
    constructor(tenant, rates) {
      Object.assign(this, { tenant, rates });
    }
    [Symbol.dispose]() {
      closed.push(this.tenant);
    }
  }
  const parent = wire(() => {});
  const [a, b] = ['a', 'b'].map((id) =>
    parent.createChild({ modules: [mod((binder) => binder.bind(Tenant).toValue(id))] }),
  );
  await Promise.all([a.start(), b.start()]);
  expect([a.get(Cart).tenant, b.get(Cart).tenant]).toEqual(['a', 'b']);
  expect(a.get(Cart)).toBe(a.get(Cart));
  expect(a.get(Cart).rates).toBe(b.get(Cart).rates);
  await a.stop();
  expect(closed).toEqual(['a']);
  await parent.stop();
  expect(closed).toEqual(['a', 'b']);
});
