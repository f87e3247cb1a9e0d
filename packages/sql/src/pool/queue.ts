/** First in, first out. `Array.shift` copies a long array each time. */
export class Queue<T> {
  #items: (T | undefined)[] = [];
  #head = 0;

  get size(): number {
    return this.#items.length - this.#head;
  }

  get first(): T | undefined {
    return this.#items[this.#head];
  }

  push(item: T): void {
    this.#items.push(item);
  }

  shift(): T | undefined {
    if (!this.size) return undefined;
    const item = this.#items[this.#head];
    this.#items[this.#head++] = undefined;
    if (this.#head > 64 && this.#head > this.size) {
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    return item;
  }
}

export interface Waiter<T> {
  resolve(value: T): void;
  reject(error: Error): void;
}

/** A longer delay would make a timer fire at once. */
export const timerMs = (ms: number): number => Math.min(ms, 2 ** 31 - 1);
