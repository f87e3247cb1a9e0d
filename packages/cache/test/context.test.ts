import cacheModule, { Cache, cached } from '@tenon/cache';
import {
  assisted,
  createInjector,
  defineModule,
  factory,
  Injector,
  key,
  Logger,
  provider,
} from '@tenon/core';
import { Ambient, offers, silentLogger } from '@tenon/core/kit';
import { expect, it, onTestFinished } from 'vitest';

const User = key('User');
class Session {
  static inject = [provider(User)];
  constructor(user) {
    this.user = user;
  }
}
const moduleOf = (configure) => defineModule({ name: 'app', configure });

async function start(configure) {
  const warnings = [];
  const warn = ({ code }, message) => warnings.push(`${code} ${message}`);
  const app = moduleOf((binder) => {
    binder.bind(Logger).toValue({ ...silentLogger, warn });
    configure(binder);
  });
  const injector = createInjector({ modules: [cacheModule, app] });
  onTestFinished(() => injector.stop());
  await injector.start();
  return { injector, warnings };
}

const inbox = (need, options?) =>
  class Inbox {
    static inject = [need];
    static markers = { owner: [cached(options)] };
    calls = 0;
    constructor(user) {
      this.user = typeof user === 'function' ? user : () => user;
    }
    async owner() {
      this.calls++;
      return this.user();
    }
  };

async function askInScopes(Inbox, lifetime, users) {
  const { injector, warnings } = await start((binder) => {
    binder.bindSeed(User);
    binder.bindClass(Inbox)[lifetime]();
  });
  const answers = [];
  for (const user of users) {
    const own = injector.createScope().set(User, user).get(Inbox);
    answers.push([await own.owner(), own.calls]);
  }
  return { answers, warnings };
}

it.each([
  ['is scoped', User, 'scoped'],
  ['holds something scoped', User, 'transient'],
  ['holds a provider of something scoped', provider(User), 'transient'],
])('skips the cache for an object that %s', async (_, need, lifetime) => {
  const { answers, warnings } = await askInScopes(inbox(need), lifetime, ['ada', 'bob']);
  expect(answers.flat()).toEqual(['ada', 1, 'bob', 1]);
  expect(warnings).toEqual([expect.stringMatching(/^CACHE_SKIPPED .*Inbox.owner.* key /)]);
});

it.each([
  ['the injector', Injector, (injector) => injector.get(User)],
  ['a singleton', Session, (session) => session.user()],
])('skips the cache for a transient that reads the user through %s', async (_, need, read) => {
  class Own extends inbox(need) {
    constructor(source) {
      super(read(source));
    }
  }
  const { injector } = await start((binder) => {
    binder.bindSeed(User);
    binder.bindClass(Own).transient();
  });
  const ask = (user) => {
    const scope = injector.createScope().set(User, user);
    return scope.run(() => injector.get(Own).owner());
  };
  expect([await ask('ada'), await ask('bob')]).toEqual(['ada', 'bob']);
});

it('shares across scopes the results of a transient that needs none', async () => {
  class Inbox extends inbox(Logger) {
    user = () => 'anyone';
  }
  const { answers, warnings } = await askInScopes(Inbox, 'transient', ['ada', 'bob']);
  expect([answers.flat(), warnings]).toEqual([['anyone', 1, 'anyone', 0], []]);
});

it('caches across scopes by a key', async () => {
  const Inbox = inbox(User, {
    key() {
      return this.user();
    },
  });
  const { answers, warnings } = await askInScopes(Inbox, 'scoped', ['ada', 'bob', 'ada']);
  expect([answers.flat(), warnings]).toEqual([['ada', 1, 'bob', 1, 'ada', 0], []]);
});

it("keeps each child's results to itself, and shares the parent's", async () => {
  const Site = key('Site');
  const [Inbox, Common] = [inbox(User), inbox(Site)];
  const { injector, warnings } = await start((binder) => binder.bind(Site).toValue('site'));
  for (const user of ['ada', 'bob']) {
    const child = injector.createChild({
      modules: [moduleOf((binder) => binder.bind(User).toValue(user))],
    });
    await child.start();
    const [own, common] = [child.get(Inbox), child.get(Common)];
    expect([await own.owner(), await own.owner(), own.calls]).toEqual([user, user, 1]);
    expect([await common.owner(), common.calls]).toEqual(['site', 1]);
  }
  expect(warnings).toEqual([expect.stringMatching(/^CACHE_NOT_SHARED .* key /)]);
});

it("keeps a factory's objects apart when the caller reuses its argument", async () => {
  class Report {
    static inject = [assisted()];
    static markers = { owner: [cached()] };
    constructor({ tenant }) {
      this.tenant = tenant;
    }
    async owner() {
      return this.tenant;
    }
  }
  const { injector, warnings } = await start(() => {});
  const make = injector.get(factory(Report));
  const options = {};
  const reports = ['north', 'south'].map((tenant) => make(Object.assign(options, { tenant })));
  const answers = [];
  for (const report of [...reports, make({ tenant: 'south' })]) answers.push(await report.owner());
  expect(answers).toEqual(['north', 'south', 'south']);
  expect(warnings).toEqual([expect.stringMatching(/^CACHE_NOT_SHARED .*factory.* key /)]);
});

it('warns of a miss inside a transaction, but not of a hit', async () => {
  const transaction = new Ambient();
  const database = {
    get inTransaction() {
      return !!transaction.get();
    },
  };
  const { injector, warnings } = await start((binder) =>
    binder.addTo(offers.transactions).toValue(database),
  );
  const ask = (name) => injector.get(Cache).getOrSet(name, () => database.inTransaction);
  await ask('a');
  await transaction.run(true, () => ask('a'));
  expect(warnings).toEqual([]);
  expect(await transaction.run(true, () => Promise.all(['b', 'c'].map(ask)))).toEqual([
    false,
    false,
  ]);
  expect(warnings).toEqual([expect.stringMatching(/^CACHE_MISS_IN_TRANSACTION .*"b".*pool/)]);
});
