import {
  assisted,
  createInjector,
  factory,
  Injector,
  key,
  marker,
  provider,
  settingsOf,
} from '@tenon/core';
import { parseSettings, redactUrl, scrub } from '@tenon/core/kit';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { mod, repeat, sleep, thrown, wire } from './support.js';

describe("a child's config", () => {
  const db = mod(() => {}, {
    name: 'db',
    settings: z.object({ url: z.string(), max: z.int().default(5) }),
  });
  const parent = createInjector({ modules: [db], config: { db: { url: 'main' } } });

  it.each([[[db]], [[]]])("may not differ for a module of its parent's", (modules) => {
    const middle = parent.createChild({ modules: [], config: {} });
    for (const above of [parent, middle]) {
      const error = thrown(() => above.createChild({ modules, config: { db: { url: 'other' } } }));
      expect(error.message).toMatch(/INVALID_SETTINGS .* settings of "db"/);
    }
  });

  it('may repeat those settings, or leave them out', () => {
    for (const config of [{}, { db: { url: 'main' } }, { db: { url: 'main', max: '5' } }])
      expect(parent.createChild({ modules: [db], config }).get(settingsOf(db)).url).toBe('main');
  });

  it("may hold those of its own module, under the name of a parent's", () => {
    const own = mod(() => {}, { name: 'db.tenant', settings: z.object({ id: z.int() }) });
    const child = parent.createChild({ modules: [own], config: { db: { tenant: { id: 7 } } } });
    expect(child.get(settingsOf(own))).toEqual({ id: 7 });
  });

  it("takes from the parent's source only what is true of it", () => {
    const plan = mod(() => {}, {
      name: 'plan',
      settings: z.object({ id: z.string(), version: z.string() }),
    });
    const source = {
      originOf: () => 'a file',
      textOf: ([, name]) => ({ id: '1', version: '1.10' })[name],
    };
    const app = createInjector({ modules: [], config: { plan: { id: 1, version: 1.1 } }, source });
    const child = app.createChild({ modules: [plan], config: { plan: { id: 2, version: 1.1 } } });
    expect(child.get(settingsOf(plan))).toEqual({ id: '2', version: '1.10' });
  });
});

describe('the provider of a transient', () => {
  const [User, Holder] = [key('User'), key('Holder')];
  class Room {
    static inject = [assisted(), provider(User)];
    closed = false;
    constructor(_name, user) {
      this.user = user;
    }
    [Symbol.dispose]() {
      this.closed = true;
    }
  }
  const injector = wire((b) => {
    b.bindSeed(User);
    b.bind(Holder)
      .toFactory([factory(Room)], (make) => make('own'))
      .scoped();
  });
  const scopeOf = (user) => injector.createScope().set(User, user);

  it('follows the current scope, if a singleton may have kept it', () => {
    const make = injector.get(factory(Room));
    repeat(() => {
      const first = scopeOf('ann');
      const room = first.run(() => make('lobby'));
      expect([scopeOf('bob').run(room.user), room.user()]).toEqual(['bob', 'ann']);
      first.close();
      expect([scopeOf('cy').run(room.user), room.closed]).toEqual(['cy', true]);
    });
  });

  it('stays with a scope that was asked for it, or whose object holds it', () => {
    repeat(() => {
      const scope = scopeOf('ann');
      const rooms = [scope.get(factory(Room))('asked'), scope.run(() => injector.get(Holder))];
      expect(rooms.map((room) => scopeOf('bob').run(room.user))).toEqual(['ann', 'ann']);
    });
  });
});

describe('a wrapped value is closed once, by its own binding', () => {
  const { asyncDispose } = Symbol;
  class Pool {
    #closed = 0;
    closed = () => this.#closed;
    async [asyncDispose]() {
      this.#closed++;
    }
  }
  const late = (ms) => (inner) => ({
    [asyncDispose]: () => sleep(ms).then(() => inner[asyncDispose]()),
  });

  it.each(
    Object.entries({
      bound: (inner) => ({ [asyncDispose]: inner[asyncDispose].bind(inner) }),
      late: late(1),
      proxy: (inner) => new Proxy(inner, {}),
      heir: (inner) => Object.create(inner),
    }),
  )('under two %s wrappers', async (_name, wrap) => {
    for (const lifetime of ['singleton', 'scoped']) {
      const pool = new Pool();
      const injector = wire((b) => {
        const options = b.bind(Pool).toFactory([], () => pool);
        options[lifetime]();
        b.decorate(Pool, [], wrap);
        b.decorate(Pool, [], wrap);
      });
      injector.createScope().get(Pool);
      await injector.stop();
      expect(pool.closed()).toBe(1);
    }
  });

  it('when children that wrap it stop together', async () => {
    const parent = wire((b) => b.bindClass(Pool));
    const pool = parent.get(Pool);
    const children = [1, 10].map((ms) =>
      parent.createChild({ modules: [mod((b) => b.decorate(Pool, [], late(ms)))] }),
    );
    await Promise.all(children.map((child) => (child.get(Pool), child.stop())));
    expect(pool.closed()).toBe(0);
    await parent.stop();
    expect(pool.closed()).toBe(1);
  });
});

it("a value that two children bind outlives the first one's stop", async () => {
  const [Client, Borrowed] = [key('Client'), key('Borrowed')];
  let closed = 0;
  const client = { [Symbol.dispose]: () => closed++ };
  const session = mod((b) => {
    b.bind(Client).toValue(client);
    b.bind(Borrowed)
      .toFactory([Client], (it) => it)
      .scoped();
  });
  const parent = wire(() => {});
  const [first, second] = [1, 2].map(() => parent.createChild({ modules: [session] }));
  await first.stop();
  second.createScope().get(Borrowed);
  await parent.stop();
  expect(closed).toBe(0);
});

describe('an intercepted call', () => {
  const [User, Hidden, seen] = [key('User'), key('Hidden'), marker('seen')];
  const watching = mod((b) => {
    b.bindSeed(User);
    b.intercept(seen).toValue({ intercept: (call) => call });
  });
  const needing = (...inject) =>
    class {
      static inject = inject;
    };
  const marked = (...inject) =>
    class Report extends needing(...inject) {
      static markers = { read: [seen()] };
      read() {}
    };
  const child = (parent) => parent.createChild({ modules: [] });

  it.each([
    ['a singleton with a provider', needing(provider(User)), 'scope'],
    ['the injector', Injector, 'scope'],
    ['a singleton with the injector', needing(needing(Injector)), 'scope'],
    ['a singleton with neither', needing(provider(needing())), undefined],
  ])('tells whether a constructor could read the scope through %s', (_name, need, context) => {
    const [injector, Report] = [createInjector({ modules: [watching] }), marked(need)];
    expect(injector.get(factory(Report))().read().context).toBe(context);
    expect(injector.get(Report).read().context).toBeUndefined();
  });

  it("has the same variant whether a child or its parent first asks for the parent's class", () => {
    const Report = marked();
    const hiding = mod((b) => b.bind(Hidden).toClass(Report), { name: 'own', exports: [Hidden] });
    const [direct, byChild] = [(parent) => parent, child].map((asker) => {
      const parent = createInjector({ modules: [watching, hiding] });
      // What belongs to a child counts for nothing in its parent.
      child(parent).get(factory(Report));
      return [asker(parent).get(Report), parent.get(Hidden)].map((one) => one.read().variant);
    });
    expect(byChild).toEqual(direct);
    expect(byChild[0]).not.toEqual(byChild[1]);
  });

  it.each([
    ['checks its prototype, then binds', (it, proto) => proto.read && it.read.bind(it)],
    ['binds from its prototype', (it, proto) => it.read && proto.read.bind(it)],
    ['only looks at its prototype', (_it, proto) => void proto.read],
    ['reads through an heir', (it) => void Object.create(it).read],
  ])('runs on its own object when the constructor %s', (_name, bind) => {
    class Cart {
      static inject = [];
      static markers = { read: [seen()] };
      constructor() {
        const bound = bind(this, Object.getPrototypeOf(this));
        if (bound) this.read = bound;
      }
      read(item) {
        return (this.items ??= []).push(item);
      }
    }
    const make = createInjector({ modules: [watching] }).get(factory(Cart));
    repeat(() => {
      const cart = make();
      const call = cart.read('pen');
      expect(call.proceed()).toBe(1);
      expect(call.target).toBe(cart);
    });
  });

  it.each([
    ['binds the plain method', (it, plain) => (it.read = plain.bind(it))],
    ['copies the plain method', (it, plain) => (it.read = plain)],
    ['assigns one copy twice', (it, _plain, bound) => (it.read = it.read = bound)],
    [
      'defines a getter',
      (it, _plain, bound) =>
        Object.defineProperty(it, 'read', { get: () => bound, configurable: true }),
    ],
  ])('is intercepted once when the constructor reads it, then %s', (_name, assign) => {
    class Cart {
      static inject = [];
      static markers = { read: [seen()] };
      constructor() {
        assign(this, Cart.prototype.read, this.read.bind(this));
      }
      read() {
        return this;
      }
    }
    const make = createInjector({ modules: [watching] }).get(factory(Cart));
    repeat(() => {
      const cart = make();
      expect(cart.read().proceed()).toBe(cart);
    });
  });

  it('is not shared with an object that the constructor makes with new.target', () => {
    class Folder {
      static inject = [assisted()];
      static markers = { read: [seen()] };
      constructor(name) {
        this.name = name;
        this.read = this.read.bind(this);
        if (name === 'outer') this.inner = new new.target('inner');
      }
      read() {
        return this.name;
      }
    }
    const outer = createInjector({ modules: [watching] }).get(factory(Folder))('outer');
    expect([outer.read().proceed(), outer.inner.read()]).toEqual(['outer', 'inner']);
  });

  it("keeps its variant when one override replaces each private module's binding", () => {
    const [Report, Source] = [marked(), key('Source')];
    const shown = { east: key('East'), north: key('North'), south: key('South') };
    const tenant = (name) =>
      mod(
        (b) => {
          b.bind(Source).toValue({});
          b.bind(shown[name]).toKey(Source);
        },
        { name, exports: [shown[name]] },
      );
    const replacing = mod((b) => b.override(Source).toClass(Report));
    const [before, after] = [[], ['east']].map((added) => {
      const tenants = [...added, 'north', 'south'].map(tenant);
      const injector = createInjector({ modules: [watching, replacing, ...tenants] });
      return [shown.north, shown.south].map((one) => injector.get(one).read().variant);
    });
    expect(after).toEqual(before);
  });

  it('keeps its target when a constructor builds another object of its class', () => {
    class Folder {
      static inject = [factory(Folder), assisted(), assisted()];
      static markers = { read: [seen()] };
      constructor(make, name, parent) {
        this.name = name;
        if (parent) this.above = parent.read();
        else this.inner = make('inner', this);
      }
      read() {}
    }
    const make = createInjector({ modules: [watching] }).get(factory(Folder));
    repeat(() => {
      const outer = make('outer');
      const calls = [outer.read(), outer.inner.read(), outer.inner.above];
      expect(calls.map(({ target, variant }) => [target.name, variant[0]])).toEqual([
        ['outer', 'outer'],
        ['inner', 'inner'],
        ['outer', 'outer'],
      ]);
    });
  });
});

it('a long report seeks near names for its first entries alone', () => {
  const { problems } = thrown(() =>
    wire((b) => {
      for (let i = 0; i < 100; i++) b.bind(key(`Service${i}`)).toKey(key(`Servise${i}`));
    }),
  );
  expect(problems).toHaveLength(100);
  expect(problems.filter(({ message }) => message.includes('Did you mean'))).toHaveLength(20);
});

it("what settings mask under a secret's name is masked in any text", () => {
  const schema = z.object({ tokens: z.object({ github: z.string(), file: z.string() }) });
  parseSettings(schema, { tokens: { github: 'ghp_81723', file: 'conf/t-1.txt' } }, 'app');
  expect(scrub('ghp_81723 in conf/t-1.txt')).toBe('*** in conf/t-1.txt');
  expect(redactUrl('https://h/?salt=1&next=/a?token=2&page=3')).toBe(
    'https://h/?salt=***&next=/a?token=***&page=3',
  );
});
