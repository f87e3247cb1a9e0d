import { detached } from '@tenon/core';
import { Ambient } from '@tenon/core/kit';

export interface Outcome {
  /** The entry, or nothing if the loader gave `undefined`. */
  readonly text: string | undefined;
  /** The last `Flights.clock` at which no change of the key had outdated it. */
  readonly asOf: number;
}

/** What a load shares with the calls that wait for it. */
export interface Trip {
  readonly controller: AbortController;
  /** Moves the clock on, and gives the time, which is after that of every call so far. */
  tick(): number;
  /** The time of the latest call that waits. */
  latestCall: number;
  /** The loads, of any cache, that its loader has asked for. Gone once the load has ended. */
  needs: Set<Trip> | undefined;
}

export interface Flight {
  readonly tags: readonly string[];
  readonly trip: Trip;
  readonly outcome: Promise<Outcome>;
}

/** The load whose loader is the caller. */
const loading = new Ambient<Trip>();

/** Notes that the caller waits for `trip`, unless that load is waiting for the caller's own. */
export function mayWaitFor(trip: Trip): boolean {
  const own = loading.get();
  if (!own?.needs) return true;
  const awaited = new Set([trip]);
  for (const { needs } of awaited) for (const next of needs ?? []) awaited.add(next);
  if (awaited.has(own)) return false;
  own.needs.add(trip);
  return true;
}

/** The loads under way in this process: one for each key, shared by all its callers. */
export class Flights {
  /** Counts the steps of loads, which tells whether a call came before or after one. */
  clock = 0;
  readonly #byKey = new Map<string, Flight>();
  readonly #running = new Set<Flight>();

  find(key: string): Flight | undefined {
    return this.#byKey.get(key);
  }

  start(key: string, tags: readonly string[], run: (trip: Trip) => Promise<Outcome>): Flight {
    const trip: Trip = {
      controller: new AbortController(),
      tick: () => ++this.clock,
      latestCall: 0,
      needs: new Set(),
    };
    // The load serves many callers, so it must not see the first one's scope or transaction.
    const outcome = detached(() =>
      Promise.resolve()
        .then(() => loading.run(trip, () => run(trip)))
        .finally(() => {
          trip.needs = undefined;
          this.#running.delete(flight);
          if (this.#byKey.get(key) === flight) this.#byKey.delete(key);
        }),
    );
    const flight: Flight = { tags, trip, outcome };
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
    for (const { trip } of this.#running) trip.controller.abort(reason);
  }

  async settled(): Promise<void> {
    await Promise.allSettled([...this.#running].map(({ outcome }) => outcome));
  }
}
