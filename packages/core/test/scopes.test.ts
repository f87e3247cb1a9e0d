import { detached, key, Lifecycle, provider } from '@tenon/core';
import { Ambient } from '@tenon/core/kit';
import { expect, it } from 'vitest';
import { codes, repeat, sleep, thrown, wire } from './support.js';

const [Seed, A, B, C] = ['Seed', 'A', 'B', 'C'].map(key);
const disposable = (log, name) => ({ [Symbol.dispose]: () => log.push(name) });

it('keeps one instance in each scope, even of undefined', () => {
  let built = 0;
  const injector = wire((b) => {
    b.bindSeed(Seed);
    b.bind(A)
      .toFactory([Seed], (seed) => ({ seed }))
      .scoped();
    b.bind(B)
      .toFactory([], () => void built++)
      .scoped();
    b.bind(C)
      .toFactory([A, A, B, B], (...all) => all)
      .transient();
  });
  repeat((i) => {
    const scope = injector.createScope().set(Seed, i || undefined);
    const [a, again, b] = scope.get(C);
    expect([a, b, scope.get(B), built]).toEqual([
      { seed: i || undefined },
      undefined,
      undefined,
      i + 1,
    ]);
    expect(again).toBe(a);
    expect(scope.get(A)).toBe(a);
    expect(scope.close()).toBeUndefined();
    expect(thrown(() => scope.get(A)).code).toBe('SCOPE_CLOSED');
  });
  expect(thrown(() => injector.createScope().get(C)).code).toBe('SEED_NOT_SET');
  expect(thrown(() => injector.get(C)).code).toBe('NO_SCOPE');
  expect(thrown(() => injector.createScope().set(A, 1)).code).toBe('NOT_A_SEED');
});

it('lets a singleton reach the current scope across awaits', async () => {
  const injector = wire(
    (b) => (b.bindSeed(Seed), b.bind(A).toFactory([provider(Seed)], (seed) => seed)),
  );
  const seen = [3, 1, 2].map((n) =>
    injector
      .createScope()
      .set(Seed, n)
      .run(async () => {
        const seed = injector.get(A);
        await sleep(n);
        expect(detached(() => thrown(seed).code)).toBe('NO_SCOPE');
        return seed();
      }),
  );
  expect(await Promise.all(seen)).toEqual([3, 1, 2]);
});

it('builds a singleton outside the ambient state of its first user', () => {
  const transaction = new Ambient();
  const injector = wire((b) => {
    b.bindSeed(Seed);
    b.bind(A).toFactory([provider(Seed)], (seed) => seed());
    b.bind(B).toFactory([], () => [transaction.get()]);
  });
  transaction.run('open', () =>
    injector
      .createScope()
      .set(Seed, 1)
      .run(() => {
        expect(thrown(() => injector.get(A)).code).toBe('NO_SCOPE');
        expect([injector.get(B), transaction.get()]).toEqual([[undefined], 'open']);
      }),
  );
});

it('never changes a lifetime in silence', () => {
  const through = (b) => {
    b.bindSeed(Seed);
    b.bind(A)
      .toFactory([Seed], () => 1)
      .transient();
    b.bind(B).toFactory([A], () => 1);
  };
  expect(codes(() => wire(through))).toEqual(['SCOPE_MISMATCH']);
  expect(
    codes(() =>
      wire((b) =>
        b
          .bind(A)
          .toFactory([Lifecycle], () => 1)
          .scoped(),
      ),
    ),
  ).toEqual(['SCOPE_MISMATCH']);
  expect(
    codes(() =>
      wire((b) =>
        b
          .bind(A)
          .toAsyncFactory([], async () => 1)
          .transient(),
      ),
    ),
  ).toEqual(['SCOPE_MISMATCH']);
});

it('disposes of what it built, newest first, and of nothing else', () => {
  let log = [];
  const make = (name) => () => ({ [Symbol.dispose]: () => log.push(name) });
  const [Single, Borrowed, Sown, Loose, All] = ['Single', 'Borrowed', 'Sown', 'Loose', 'All'].map(
    key,
  );
  const injector = wire((b) => {
    b.bindSeed(Seed);
    b.bind(Single).toFactory([], make('single'));
    b.bind(A).toFactory([], make('transient')).transient();
    b.bind(B).toFactory([A], make('scoped')).scoped();
    b.bind(Borrowed)
      .toFactory([Single], (single) => single)
      .scoped();
    b.bind(Sown)
      .toFactory([Seed], (seed) => seed)
      .scoped();
    b.bind(Loose).toFactory([], make('loose')).scoped().unowned();
    b.bind(All)
      .toFactory([B, Borrowed, Sown, Loose], (b) => b)
      .scoped();
  });
  repeat(() => {
    log = [];
    const scope = injector.createScope().set(Seed, make('seed')());
    scope.get(All);
    expect([scope.close(), scope.close(), log]).toEqual([
      undefined,
      undefined,
      ['scoped', 'transient'],
    ]);
  });
});

it('awaits async disposal, and goes on past a failure', async () => {
  const log = [];
  const scope = wire((b) => {
    b.bind(A)
      .toFactory([], () => disposable(log, 'A'))
      .scoped();
    b.bind(B)
      .toFactory([A], () => ({
        [Symbol.asyncDispose]: () => sleep(5).then(() => Promise.reject(new Error('no'))),
      }))
      .scoped();
  }).createScope();
  scope.get(B);
  const closing = scope.close();
  expect(log).toEqual([]);
  await expect(closing).rejects.toMatchObject({
    code: 'DISPOSE_FAILED',
    message: 'B failed to stop: no',
  });
  expect(log).toEqual(['A']);
});

it('closes open scopes before singletons stop', async () => {
  const log = [];
  const injector = wire((b) => {
    b.bind(A).toFactory([], () => disposable(log, 'singleton'));
    b.bind(B)
      .toFactory([A], () => disposable(log, 'scoped'))
      .scoped();
  });
  injector.createScope().get(B);
  await injector.stop();
  expect(log).toEqual(['scoped', 'singleton']);
});

it('leaves the heap flat after a million scopes and transients', () => {
  const injector = wire((b) => {
    b.bindSeed(Seed);
    b.bind(A)
      .toFactory([Seed], (seed) => ({ seed, [Symbol.dispose]() {} }))
      .scoped();
    b.bind(B)
      .toFactory([], () => ({ [Symbol.dispose]() {} }))
      .transient();
  });
  const heapAfter = (count) => {
    for (let i = 0; i < count; i++) {
      const scope = injector.createScope().set(Seed, i);
      scope.get(A);
      scope.close();
      injector.get(B);
    }
    gc();
    return process.memoryUsage().heapUsed;
  };
  const before = heapAfter(10_000);
  expect(heapAfter(1_000_000) - before).toBeLessThan(2_000_000);
});
