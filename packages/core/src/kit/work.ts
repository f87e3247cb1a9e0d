import { setImmediate as nextTurn } from 'node:timers/promises';

/** Counts work in flight, so that a close can wait for it: `waitAtMost(work.idle(), ms)`. */
export class InFlight {
  #size = 0;
  readonly #waiters: (() => void)[] = [];

  /** How much has begun and not ended. */
  get size(): number {
    return this.#size;
  }

  /** Counts one piece of work, until `end` is called for it. */
  begin(): void {
    this.#size++;
  }

  /** Call it once for each `begin`. */
  end(): void {
    if (--this.#size === 0) while (this.#waiters.length) this.#waiters.pop()!();
  }

  /** Counts `work` until it settles, and returns it. Its rejection counts as handled. */
  track<P extends PromiseLike<unknown>>(work: P): P {
    const end = (): void => this.end();
    this.begin();
    work.then(end, end);
    return work;
  }

  /** Resolves once nothing is in flight, and no caller has gone straight on to more work. */
  async idle(): Promise<void> {
    do {
      if (this.#size) await new Promise<void>((resolve) => this.#waiters.push(resolve));
      await nextTurn();
    } while (this.#size);
  }
}

/** Runs work one piece at a time, in the order of the calls, each in its caller's async context. */
export class SerialQueue {
  #last: Promise<unknown> = Promise.resolve();

  /** Runs `work` once all before it has settled. A failure reaches its own caller alone. */
  run<T>(work: () => PromiseLike<T> | T): Promise<T> {
    const result = this.#last.then(() => work());
    this.#last = result.then(ignore, ignore);
    return result;
  }
}

function ignore(): void {}
