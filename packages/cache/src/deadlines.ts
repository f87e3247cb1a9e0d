interface Waiter {
  readonly due: number;
  readonly reject: (error: Error) => void;
}

/**
 * One deadline for many calls, on one timer. `withDeadline` sets a timer for each call, which is a
 * large share of the cost of a hit.
 */
export class Deadlines {
  // In order of arrival, and so of expiry.
  readonly #waiting = new Set<Waiter>();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly ms: number) {}

  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const waiter = { due: performance.now() + this.ms, reject };
      this.#waiting.add(waiter);
      this.#timer ??= this.#arm(this.ms);
      work.then(
        (value) => {
          this.#forget(waiter);
          resolve(value);
        },
        (error: Error) => {
          this.#forget(waiter);
          reject(error);
        },
      );
    });
  }

  /** Calls under way keep their deadline, and the timer goes with the last of them. */
  close(): void {
    this.#closed = true;
    this.#rest();
  }

  #forget(waiter: Waiter): void {
    this.#waiting.delete(waiter);
    if (this.#closed) this.#rest();
  }

  #rest(): void {
    if (this.#waiting.size) return;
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
    this.#timer = undefined;
    let late: Error | undefined;
    for (const waiter of this.#waiting) {
      if (waiter.due > now) {
        this.#timer = this.#arm(Math.max(1, waiter.due - performance.now()));
        return;
      }
      this.#waiting.delete(waiter);
      waiter.reject((late ??= new Error(`no answer within ${this.ms} ms`)));
    }
  }
}
