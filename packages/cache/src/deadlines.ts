interface Waiter {
  readonly due: number;
  /** Gone once the call has ended. */
  fail: ((error: unknown) => void) | undefined;
  next: Waiter | undefined;
}

/**
 * One deadline for many calls, on one timer. `withDeadline` sets a timer for each call, which is a
 * large share of the cost of a hit.
 */
export class Deadlines {
  // A queue in order of arrival, and so of expiry. Its first call is always still waiting.
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly ms: number) {}

  /** If `work` fails or is late, the result is what `recover` gives or throws. */
  race<T, R>(work: Promise<T>, recover: (error: unknown) => R): Promise<T | R> {
    return new Promise((resolve) => {
      const fail = (error: unknown): void => {
        if (this.#end(waiter)) resolve(Promise.resolve(error).then(recover));
      };
      const waiter: Waiter = { due: performance.now() + this.ms, fail, next: undefined };
      if (this.#last) this.#last.next = waiter;
      else this.#first = waiter;
      this.#last = waiter;
      this.#timer ??= this.#arm(this.ms);
      work.then((value) => this.#end(waiter) && resolve(value), fail);
    });
  }

  /** Calls under way keep their deadline, and the timer goes with the last of them. */
  close(): void {
    this.#closed = true;
    this.#tidy();
  }

  /** Tells whether it was still waiting. */
  #end(waiter: Waiter): boolean {
    if (!waiter.fail) return false;
    waiter.fail = undefined;
    this.#tidy();
    return true;
  }

  #tidy(): void {
    while (this.#first && !this.#first.fail) {
      const ended = this.#first;
      this.#first = ended.next;
      // A call that never ends keeps its waiter alive, which must not keep all later ones.
      ended.next = undefined;
    }
    if (this.#first) return;
    this.#last = undefined;
    if (!this.#closed) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #arm(ms: number): NodeJS.Timeout {
    // After a busy spell timers run before sockets are read, and the answer may be waiting there.
    const timer = setTimeout(() => {
      const now = performance.now();
      setImmediate(() => this.#timer === timer && this.#expire(now));
    }, ms);
    return timer;
  }

  #expire(now: number): void {
    let late: Error | undefined;
    while (this.#first && this.#first.due <= now)
      this.#first.fail!((late ??= new Error(`no answer within ${this.ms} ms`)));
    this.#timer = this.#first && this.#arm(Math.max(1, this.#first.due - performance.now()));
  }
}
