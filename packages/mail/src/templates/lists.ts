// The language's own iterators, and generators, give nothing more once they have ended.
const BUILT_IN: object = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
const usedUp = new WeakSet<object>();

function read(iterator: Iterator<unknown>): unknown[] {
  const items: unknown[] = [];
  const endsForGood = Object.prototype.isPrototypeOf.call(BUILT_IN, iterator);
  for (const item of { [Symbol.iterator]: () => iterator }) {
    // Marked at once, since a generator that throws has ended too.
    if (!items.length && endsForGood) usedUp.add(iterator);
    items.push(item);
  }
  return items;
}

/** The items that one message has read. An iterator gives them once, and each part must print them. */
export class Lists {
  readonly #byIterator = new Map<Iterator<unknown>, unknown[]>();
  readonly #byList = new Map<Iterable<unknown>, unknown[]>();

  /** Gives `undefined` if an earlier message took the items. */
  itemsOf(list: Iterable<unknown>): unknown[] | undefined {
    const iterator = list[Symbol.iterator]();
    const items = this.#byIterator.get(iterator) ?? read(iterator);
    // A list may make each new iterator from one source, which the first has drained.
    if (!items.length) return usedUp.has(iterator) ? undefined : (this.#byList.get(list) ?? items);
    this.#byIterator.set(iterator, items);
    this.#byList.set(list, items);
    return items;
  }
}
