import { key } from '@tenon/core';
import { describe, expect, it, vi } from 'vitest';
import { thrown, wire } from './support.js';

const keys = Array.from({ length: 40 }, (_, i) => key(`K${i}`));
const [Fresh, Scoped] = [key('Fresh'), key('Scoped')];

const injectorOf = () =>
  wire((b) => {
    keys.forEach((one, i) => b.bind(one).toFactory([], () => i || undefined));
    b.bind(Fresh).toFactory([], Object).transient();
    b.bind(Scoped).toFactory([], Object).scoped();
  });

// Enough calls for lookups to move to generated code, and later to be chosen afresh.
function use(injector, wanted, rounds = 1500) {
  for (let i = 0; i < rounds; i++) for (const one of wanted) injector.get(one);
  return injector;
}

describe('a busy injector', () => {
  it('gives each key its own value, as the most used ones change', () => {
    const injector = use(injectorOf(), keys.slice(0, 4));
    const expected = keys.map((_, i) => i || undefined);
    expect(keys.map((one) => injector.get(one))).toEqual(expected);
    use(injector, keys, 5000);
    expect(keys.map((one) => injector.get(one))).toEqual(expected);
    expect(thrown(() => injector.get(key('K1'))).code).toBe('MISSING_BINDING');
  });

  it('keeps lifetimes apart', () => {
    const injector = injectorOf();
    const [one, two] = [injector.createScope(), injector.createScope()];
    one.run(() => use(injector, [keys[1], Fresh, Scoped]));
    expect(injector.get(Fresh)).not.toBe(injector.get(Fresh));
    expect(two.run(() => injector.get(Scoped))).not.toBe(one.get(Scoped));
    expect(thrown(() => injector.get(Scoped)).code).toBe('NO_SCOPE');
  });

  it.each([1, 1500])('refuses after stop what it gave %i times', async (rounds) => {
    const parent = use(injectorOf(), [keys[1], Fresh], rounds);
    const child = use(parent.createChild({ modules: [] }), [keys[1], Fresh], rounds);
    const kept = parent.get.bind(parent);
    const keptOfChild = child.get.bind(child);
    await child.stop();
    expect(thrown(() => keptOfChild(keys[1])).code).toBe('STOPPED');
    for (const one of [keys[1], Fresh]) expect(thrown(() => child.get(one)).code).toBe('STOPPED');
    expect(parent.get(keys[1])).toBe(1);
    await parent.stop();
    for (const one of [keys[1], Fresh]) {
      expect(thrown(() => parent.get(one)).code).toBe('STOPPED');
      expect(thrown(() => kept(one)).code).toBe('STOPPED');
    }
  });

  it('may be spied on, or frozen', () => {
    const injector = injectorOf();
    const spy = vi.spyOn(injector, 'get');
    use(injector, [keys[1]]);
    expect(spy).toHaveBeenCalledTimes(1500);
    expect(use(Object.freeze(injectorOf()), [keys[1]]).get(keys[1])).toBe(1);
  });
});
