const MOST_HOT = 16;

/**
 * A cache of lookups by key. Once it is busy, it generates a chain of comparisons for its most
 * used keys, which the optimiser inlines and which costs about half of a `Map` lookup.
 */
export class HotMap<V extends object> {
  #hot: ((key: unknown) => V | undefined) | undefined;
  #misses = 0;
  #reviewAt = 1000;
  readonly #entries = new Map<unknown, { key: unknown; value: V; uses: number }>();

  constructor(private readonly find: (key: unknown) => V) {}

  get(key: unknown): V {
    // Spelt out: `?.` and `??` also test for null, which shows at this scale.
    const hot = this.#hot;
    const value = hot === undefined ? undefined : hot(key);
    return value === undefined ? this.#lookUp(key) : value;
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
    const names = hot.map((_, i) => `{key:k${i},value:v${i}}`);
    const chain = hot.map((_, i) => `key===k${i}?v${i}:`).join('');
    try {
      this.#hot = new Function('hot', `const[${names}]=hot;return key=>${chain}undefined`)(
        hot,
      ) as never;
    } catch {
      // This process forbids generated code.
    }
  }
}
