// The language's own iterators, and generators, give nothing more once they have ended.
const BUILT_IN: object = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
const usedUp = new WeakSet<object>();

function read(iterator: Iterator<unknown>): unknown[] {
  // Marked first, since a generator that throws has ended too.
  const isNew = Object.prototype.isPrototypeOf.call(BUILT_IN, iterator) && !usedUp.has(iterator);
  if (isNew) usedUp.add(iterator);
  const items = [...{ [Symbol.iterator]: () => iterator }];
  if (isNew && !items.length) usedUp.delete(iterator);
  return items;
}

/** The items that one message has read. An iterator gives them once, and each part must print them. */
export class Lists {
  readonly #byIterator = new Map<Iterator<unknown>, unknown[]>();
  readonly #byList = new Map<Iterable<unknown>, unknown[]>();

  /** Gives `undefined` if an earlier message took the items. */
  itemsOf(list: Iterable<unknown>): unknown[] | undefined {
    // These never drain, so an empty one is truly empty.
    if (list instanceof Set || list instanceof Map) return [...list];
    const iterator = list[Symbol.iterator]();
    const items = this.#byIterator.get(iterator) ?? read(iterator);
    // A list may make each new iterator from one source, which the first has drained.
    if (!items.length) return usedUp.has(iterator) ? undefined : (this.#byList.get(list) ?? items);
    this.#byIterator.set(iterator, items);
    this.#byList.set(list, items);
    return items;
  }
}
