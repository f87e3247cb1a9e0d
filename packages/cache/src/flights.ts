import { detached } from '@tenon/core';

export interface Outcome {
  /** The entry, or nothing if the loader gave `undefined`. */
  readonly text: string | undefined;
  /** The key changed during the load, so the value may be out of date. */
  readonly overtaken: boolean;
}

export interface Flight {
  readonly tags: readonly string[];
  readonly controller: AbortController;
  readonly outcome: Promise<Outcome>;
  /** The value of `Flights.clock` once the loader began. */
  began: number;
}

/** The loads under way in this process: one for each key, shared by all its callers. */
export class Flights {
  /** Counts the loaders that have begun, which tells whether a call came before or after one. */
  clock = 0;
  readonly #byKey = new Map<string, Flight>();
  readonly #running = new Set<Flight>();

  find(key: string): Flight | undefined {
    return this.#byKey.get(key);
  }

  start(
    key: string,
    tags: readonly string[],
    run: (controller: AbortController, begin: () => void) => Promise<Outcome>,
  ): Flight {
    const controller = new AbortController();
    const begin = (): void => void (flight.began = ++this.clock);
    // The load serves many callers, so it must not see the first one's scope or transaction.
    const outcome = detached(() =>
      Promise.resolve()
        .then(() => run(controller, begin))
        .finally(() => {
          this.#running.delete(flight);
          if (this.#byKey.get(key) === flight) this.#byKey.delete(key);
        }),
    );
    const flight: Flight = { tags, controller, outcome, began: Infinity };
    this.#byKey.set(key, flight);
    this.#running.add(flight);
    return flight;
  }

  /** Later callers no longer join the load of `key`. */
  forget(key: string): void {
    this.#byKey.delete(key);
  }

  /** As `forget`, for the loads with `tag`, or for all. */
  forgetAll(tag?: string): void {
    for (const [key, { tags }] of this.#byKey)
      if (tag === undefined || tags.includes(tag)) this.#byKey.delete(key);
  }

  abort(reason: Error): void {
    for (const { controller } of this.#running) controller.abort(reason);
  }

  async settled(): Promise<void> {
    await Promise.allSettled([...this.#running].map(({ outcome }) => outcome));
  }
}
