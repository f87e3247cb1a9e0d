const MOST_HOT = 16;

export interface Entry<V> {
  readonly key: unknown;
  readonly value: V;
  uses: number;
}
export type Lookup = (key: unknown) => unknown;

/**
 * Generates a chain of comparisons, which the optimiser inlines and which costs about half of a
 * `Map` lookup. `hit` is the source that follows each comparison, with `$` for the entry's value.
 */
export function chainOf(hot: Entry<unknown>[], hit: string, miss: Lookup): Lookup {
  const names = hot.map((_, i) => `{key:k${i},value:v${i}}`);
  const chain = hot.map((_, i) => `key===k${i}${hit.replaceAll('$', `v${i}`)}:`).join('');
  try {
    const source = `const[${names}]=hot;return key=>${chain}miss(key)`;
    return new Function('hot', 'miss', source)(hot, miss) as Lookup;
  } catch {
    // This process forbids generated code.
    return miss;
  }
}

/** A cache of lookups by key. Once it is busy, its most used keys get a generated chain. */
export class HotMap<V extends object> {
  #hot: Lookup | undefined;
  #misses = 0;
  #reviewAt = 1000;
  readonly #entries = new Map<unknown, Entry<V>>();

  constructor(
    private readonly find: (key: unknown) => V,
    private readonly onHot?: (hot: Entry<V>[]) => void,
  ) {}

  get(key: unknown): V {
    // Spelt out: `?.` and `??` also test for null, which shows at this scale.
    const hot = this.#hot;
    return hot === undefined ? this.#lookUp(key) : (hot(key) as V);
  }

  clear(): void {
    this.#entries.clear();
    this.#hot = undefined;
  }

  #lookUp(key: unknown): V {
    let entry = this.#entries.get(key);
    if (!entry) this.#entries.set(key, (entry = { key, value: this.find(key), uses: 0 }));
    entry.uses++;
    if (++this.#misses === this.#reviewAt) this.#review();
    return entry.value;
  }

  #review(): void {
    this.#reviewAt *= 100;
    const hot = [...this.#entries.values()].sort((a, b) => b.uses - a.uses).slice(0, MOST_HOT);
    // A hot key is no longer counted, so it keeps its place.
    for (const entry of hot) entry.uses = 2 ** 30 - 1;
    this.#hot = chainOf(hot, '?$', (key) => this.#lookUp(key));
    this.onHot?.(hot);
  }
}
