import { key, Lifecycle, provider } from '@tenon/core';
import fc from 'fast-check';
import { beforeEach, expect, it } from 'vitest';
import { mod, repeat, sleep, thrown, wire } from './support.js';

const [A, B, C] = ['A', 'B', 'C'].map(key);
let log;
beforeEach(() => void (log = []));

/** Binds a service that logs its four hooks. */
const service = (b, self, deps = [], hooks = {}) =>
  b.bind(self).toFactory([Lifecycle, ...deps], (lifecycle) => {
    const own = log;
    for (const phase of ['Start', 'Ready', 'Drain', 'Stop']) {
      lifecycle[`on${phase}`](async () => {
        await hooks[phase]?.(lifecycle);
        own.push(`${phase} ${self.name}`);
      });
    }
    return self.name;
  });
const only = (phase) =>
  log.filter((line) => line.startsWith(phase)).map((line) => line.split(' ')[1]);
const never = () => new Promise(() => {});

it('runs the four phases in order', async () => {
  const injector = wire((b) => (service(b, B, [A]), service(b, A, [], { Start: () => sleep(5) })));
  await injector.start();
  await injector.stop();
  expect(log.join()).toBe('Start A,Start B,Ready A,Ready B,Drain B,Drain A,Stop B,Stop A');
});

it('finishes async set-up before injecting', async () => {
  const injector = wire((b) => {
    b.bind(A).toAsyncFactory([], () => sleep(5).then(() => 'open'));
    b.bind(B).toFactory([A], (a) => [a]);
    b.bind(C).toValue('plain');
  });
  expect([thrown(() => injector.get(B)).code, injector.get(C)]).toEqual(['NOT_STARTED', 'plain']);
  await injector.start();
  expect(injector.get(B)).toEqual(['open']);
});

it('starts independent bindings together', async () => {
  let release;
  const gate = new Promise((resolve) => (release = resolve));
  await wire(
    (b) => (
      service(b, A, [], { Start: () => gate }),
      service(b, B, [], { Start: () => release() })
    ),
  ).start({ timeoutMs: 2000 });
  expect(only('Start').sort()).toEqual(['A', 'B']);
});

it.each([
  ['dev', ['eager']],
  ['test', ['eager']],
  ['prod', ['lazy', 'eager']],
])('in %s builds %j', async (mode, built) => {
  await wire(
    (b) => {
      b.bind(A).toFactory([], () => log.push('lazy'));
      b.bind(B)
        .toFactory([], () => log.push('eager'))
        .eager();
    },
    { mode },
  ).start();
  expect(log).toEqual(built);
});

it('starts only what is asked for, through providers, and the rest later', async () => {
  const injector = wire((b) => (service(b, A, [provider(B)]), service(b, B), service(b, C)));
  await injector.start({ only: [A] });
  expect([only('Start'), thrown(() => injector.get(C)).code]).toEqual([['B', 'A'], 'NOT_STARTED']);
  await injector.start();
  expect([only('Start'), only('Ready')]).toEqual([
    ['B', 'A', 'C'],
    ['B', 'A', 'C'],
  ]);
});

it('orders a provider inside a cycle after what the cycle needs', async () => {
  const injector = wire(
    (b) => (
      service(b, A, [provider(B)]),
      service(b, B, [A, C]),
      service(b, C, [], { Start: () => sleep(5) })
    ),
  );
  await injector.start();
  await injector.stop();
  expect([only('Start'), only('Stop')]).toEqual([
    ['C', 'A', 'B'],
    ['B', 'A', 'C'],
  ]);
});

it("closes what a failed start had opened, the failing binding's hooks too", async () => {
  const cause = new Error('refused');
  const injector = wire(
    (b) => (
      service(b, A),
      service(b, B, [A], { Start: () => Promise.reject(cause) }),
      service(b, C, [B])
    ),
  );
  await expect(injector.start()).rejects.toMatchObject({ code: 'START_FAILED', cause });
  expect([only('Start'), only('Stop')]).toEqual([['A'], ['B', 'A']]);
});

it('stops everything when a ready hook fails', async () => {
  const injector = wire(
    (b) => (service(b, A), service(b, B, [A], { Ready: () => Promise.reject(new Error('port')) })),
  );
  await expect(injector.start()).rejects.toThrow('B failed to start: port');
  expect(only('Stop')).toEqual(['B', 'A']);
});

it('names what timed out, and closes it when it finishes late', async () => {
  let finish;
  const injector = wire((b) => {
    service(b, A);
    b.bind(B).toAsyncFactory([A], () => new Promise((resolve) => (finish = resolve)));
  });
  await expect(injector.start({ timeoutMs: 20 })).rejects.toMatchObject({
    code: 'START_TIMEOUT',
    message: 'B did not start within 20 ms.',
  });
  finish({ [Symbol.dispose]: () => log.push('Stop B') });
  await sleep(5);
  expect([only('Stop'), thrown(() => injector.get(B)).code]).toEqual([['A', 'B'], 'STOPPED']);
});

it('lets stop interrupt a start, through the signal', async () => {
  const waitForAbort = ({ signal }) =>
    new Promise((resolve) => signal.addEventListener('abort', resolve));
  const injector = wire((b) => (service(b, A, [], { Start: waitForAbort }), service(b, B, [A])));
  const starting = expect(injector.start()).rejects.toMatchObject({ code: 'STOPPED' });
  await injector.stop();
  await starting;
  expect(log).toEqual(['Start A', 'Drain A', 'Stop A']);
});

it('names each hook that throws or hangs, and still runs the others', async () => {
  const injector = wire(
    (b) => (
      service(b, A),
      service(b, B, [A], { Stop: never }),
      service(b, C, [B], { Stop: () => Promise.reject(new Error('no')) })
    ),
  );
  await injector.start();
  const stopping = injector.stop({ timeoutMs: 20 });
  expect(injector.stop()).toBe(stopping);
  await expect(stopping).rejects.toThrow(
    'C failed to stop: no\nB failed to stop: it took over 20 ms.',
  );
  expect(only('Stop')).toEqual(['A']);
});

it('disposes once, and only of what it owns', async () => {
  const make = (name) => () => ({ [Symbol.asyncDispose]: async () => log.push(name) });
  const injector = wire(
    (b) => {
      b.bind(A).toFactory([], make('owned'));
      b.bind(key('again')).toFactory([A], (a) => a);
      b.bind(B).toValue(make('value')());
      b.bind(key('of value')).toFactory([B], (value) => value);
      b.bind(key('unowned')).toFactory([], make('unowned')).unowned();
      b.bind(key('hooked')).toFactory([Lifecycle], (l) => (l.onStop(() => {}), make('hooked')()));
    },
    { mode: 'prod' },
  );
  await injector.start();
  await injector.stop();
  expect(log).toEqual(['owned']);
});

it('refuses everything after stop', async () => {
  const injector = wire(
    (b) => (
      b.bind(A).toValue(1),
      b
        .bind(B)
        .toFactory([A], (a) => a)
        .transient()
    ),
  );
  const lazy = injector.get(provider(B));
  repeat(() => injector.get(B));
  await injector.start();
  await injector.stop();
  const late = class {
    static inject = [];
  };
  for (const get of [lazy, ...[A, B, late].map((k) => () => injector.get(k))])
    expect(thrown(get).code).toBe('STOPPED');
  await expect(injector.start()).rejects.toMatchObject({ code: 'STOPPED' });
});

it('stops children before their parent', async () => {
  const parent = wire((b) => service(b, A));
  await parent.start();
  await parent.createChild({ modules: [mod((b) => service(b, B, [A]))] }).start();
  await parent.stop();
  expect(only('Stop')).toEqual(['B', 'A']);
});

it.each(['plain', 'hooked', 'transient', 'ring'])(
  'handles a %s chain 20,000 deep',
  async (kind) => {
    const keys = Array.from({ length: 20_000 }, (_, i) => key(`K${i}`));
    let stopped = 0;
    const injector = wire(
      (b) => {
        keys.forEach((self, i) => {
          const next = keys[i + 1] ? [keys[i + 1]] : kind === 'ring' ? [provider(keys[0])] : [];
          const count = (n) => (typeof n === 'number' ? n : 0) + 1;
          if (kind === 'plain') b.bind(self).toFactory(next, count);
          else if (kind === 'transient') b.bind(self).toFactory(next, count).transient();
          else
            b.bind(self).toFactory(
              [Lifecycle, ...next],
              (l, n) => (l.onStop(() => stopped++), count(n)),
            );
        });
      },
      { mode: 'prod' },
    );
    await injector.start();
    repeat(() => expect(injector.get(keys[0])).toBe(20_000));
    await injector.stop();
    expect(stopped).toBe(kind === 'hooked' || kind === 'ring' ? 20_000 : 0);
  },
);

it('keeps order in random graphs with random failures and delays', async () => {
  const spec = fc.record({
    deps: fc.array(fc.tuple(fc.nat(), fc.boolean()), { maxLength: 3 }),
    delay: fc.nat(2),
    async: fc.boolean(),
    fails: fc.constantFrom('start', 'stop', ...Array(14).fill('never')),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(spec, { minLength: 1, maxLength: 14, size: 'max' }),
      async (specs) => {
        const keys = specs.map((_, i) => key(`K${i}`));
        const depsOf = (i) => (i ? specs[i].deps.map(([n, lazy]) => [n % i, lazy]) : []);
        const events = [];
        const injector = wire((b) => {
          for (const [i, { delay, async, fails }] of [...specs.entries()].reverse()) {
            const phase = (name) => async () => {
              events.push(`${name} ${i}`);
              if (delay) await sleep(delay - 1);
              events.push(`${name} done ${i}`);
              if (fails === name) throw new Error(name);
            };
            const needs = [
              Lifecycle,
              ...depsOf(i).map(([n, lazy]) => (lazy ? provider(keys[n]) : keys[n])),
            ];
            if (async)
              b.bind(keys[i]).toAsyncFactory(
                needs,
                (l) => (l.onStop(phase('stop')), phase('start')()),
              );
            else
              b.bind(keys[i]).toFactory(
                needs,
                (l) => (l.onStop(phase('stop')), l.onStart(phase('start'))),
              );
          }
        });
        const started = await injector.start().then(
          () => true,
          () => false,
        );
        expect(started).toBe(specs.every(({ fails }) => fails !== 'start'));
        if (started) await injector.stop().catch(() => {});

        const count = (event) => events.filter((one) => one === event).length;
        specs.forEach((_, i) => {
          expect(count(`stop ${i}`)).toBe(count(`start ${i}`));
          if (started) expect(count(`start ${i}`)).toBe(1);
          for (const [dep] of count(`start ${i}`) ? depsOf(i) : []) {
            expect(specs[dep].fails).not.toBe('start');
            expect(events.slice(0, events.indexOf(`start ${i}`))).toContain(`start done ${dep}`);
            expect(events.slice(0, events.indexOf(`stop ${dep}`))).toContain(`stop done ${i}`);
          }
        });
      },
    ),
    { seed: 20_000, numRuns: 200 },
  );
});
