// The language's own iterators, and generators, give nothing more once they have ended.
const BUILT_IN: object = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
const usedUp = new WeakSet<object>();

/** The items that one message has read. An iterator gives them once, and each part must print them. */
export class Lists {
  readonly #items = new Map<Iterator<unknown>, unknown[]>();

  /** Gives `undefined` if an earlier message took the items. */
  itemsOf(list: Iterable<unknown>): unknown[] | undefined {
    const iterator = list[Symbol.iterator]();
    if (this.#items.has(iterator)) return this.#items.get(iterator);
    if (usedUp.has(iterator)) return undefined;
    const items = [...{ [Symbol.iterator]: () => iterator }];
    this.#items.set(iterator, items);
    if (items.length && Object.prototype.isPrototypeOf.call(BUILT_IN, iterator))
      usedUp.add(iterator);
    return items;
  }
}
