// A scenario is a list of classes. Each contender turns it into a program of its own.

const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const below = (i, count) => [2 * i + 1, 2 * i + 2].filter((child) => child < count);

/** Dependencies come before their dependents. */
const tree = (count, lifetime) =>
  range(count, (i) => ({
    name: `C${i}`,
    lifetime,
    deps: below(i, count).map((child) => `C${child}`),
  })).reverse();

export const scenarios = {
  singleton: {
    title: 'Warm singleton get, rotating over 8 keys',
    classes: range(8, (i) => ({ name: `C${i}`, lifetime: 'singleton', deps: [] })),
    target: 1,
  },
  transient: {
    title: 'Transient tree of 31 objects',
    classes: tree(31, 'transient'),
    overByHand: 1.2,
  },
  scope: {
    title: 'Open a scope, seed it, get 5 scoped objects, close',
    classes: [
      { name: 'Shared', lifetime: 'singleton', deps: [] },
      ...range(5, (i) => ({
        name: `C${i}`,
        lifetime: 'scoped',
        deps: ['Seed', i ? `C${i - 1}` : 'Shared'],
      })),
    ],
  },
};

export const cold = (count) => tree(count, 'singleton');
