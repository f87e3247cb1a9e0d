import { detached } from '@tenon/core';
import { timerMs } from './queue.js';

/** A deadline that is set and cleared for every statement, at less cost than a timer for each. */
export class Alarm {
  #due = Infinity;
  #timer: NodeJS.Timeout | undefined;
  #timerDue = Infinity;

  constructor(private readonly ring: () => void) {}

  /** `due` is a time on the clock of `performance.now()`. */
  set(due: number): void {
    this.#due = due;
    if (due >= this.#timerDue) return void this.#timer?.ref();
    clearTimeout(this.#timer);
    this.#timerDue = due;
    const delay = timerMs(Math.max(1, Math.ceil(due - performance.now())));
    this.#timer = detached(() => setTimeout(() => this.#wake(), delay));
  }

  /** Leaves the timer running for the next `set`, but lets the process end. */
  clear(): void {
    this.#due = Infinity;
    this.#timer?.unref();
  }

  dispose(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#due = this.#timerDue = Infinity;
  }

  #wake(): void {
    const due = this.#due;
    this.dispose();
    if (due <= performance.now()) this.ring();
    else this.set(due);
  }
}
