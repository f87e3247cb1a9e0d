import { setTimeout as sleep } from 'node:timers/promises';
import { TenonError, within } from '@tenon/core/kit';
import { quote, type Plan } from './arguments.js';
import type { Loader } from './cache.js';
import type { Outcome, Trip } from './flights.js';
import { DOWN, type Down, type StoreLink } from './store-link.js';

export interface LoadContext {
  readonly name: string;
  readonly link: StoreLink;
  readonly loadTimeout: number;
  toEntry(key: string, value: unknown, plan: Plan): string;
  /** The text of the entry, if it is whole and fresh. */
  readFresh(key: string, plan: Plan): Promise<string | undefined | Down>;
}

/** One load of one key: lock if asked, reserve, run the loader, and commit. */
export class Load {
  #unlock: (() => Promise<void>) | undefined;

  constructor(
    private readonly context: LoadContext,
    private readonly key: string,
    private readonly plan: Plan,
    private readonly trip: Trip,
  ) {}

  /** With `down`, the store has just failed, and the caller is not made to wait for it again. */
  async run(loader: Loader<unknown>, down: boolean): Promise<Outcome> {
    try {
      const found = down ? DOWN : await this.#takeTurn();
      if (typeof found === 'object') return found;
      return await this.#load(loader, found !== DOWN && this.plan.ttl > 0);
    } finally {
      // Not awaited: a lock that cannot be released lapses by itself.
      void this.#unlock?.();
    }
  }

  /** Waits for the lock, or for the entry that its holder stores. */
  async #takeTurn(): Promise<Outcome | undefined | Down> {
    const { key, plan, context } = this;
    const { link, loadTimeout } = context;
    if (!plan.lock || !plan.ttl || !link.space.lock) return undefined;
    const end = performance.now() + loadTimeout;
    for (let pause = 10; ; pause = Math.min(pause * 1.5, 200)) {
      const unlock = await link.attempt(
        () => link.space.lock!(key),
        (late) => late?.(),
      );
      if (unlock === DOWN) return DOWN;
      this.#unlock = unlock;
      // Even with the lock: its last holder may have stored the value since the miss.
      const asOf = this.trip.tick();
      const found = await context.readFresh(key, plan);
      if (typeof found === 'string') return { text: found, asOf };
      if (found || unlock) return found;
      if (performance.now() > end) throw this.#late();
      const { signal } = this.trip.controller;
      await sleep(pause, undefined, { signal }).catch(() => signal.throwIfAborted());
    }
  }

  async #load(loader: Loader<unknown>, keep: boolean): Promise<Outcome> {
    const { key, plan, context } = this;
    const { link, loadTimeout } = context;
    const reservation = keep
      ? await link.attempt(
          () => link.space.reserve(key, plan, loadTimeout),
          (late) => late.cancel(),
        )
      : DOWN;
    const began = this.trip.tick();
    let text: string | undefined;
    try {
      const { signal } = this.trip.controller;
      const value = await within(loadTimeout, loader, { signal, late: () => this.#late() });
      if (value !== undefined) text = context.toEntry(key, value, plan);
      // With no reservation nothing would tell of a `delete` during the load, so nothing is stored.
      if (reservation === DOWN) return { text, asOf: began };
      const entry = text;
      if (entry === undefined && this.trip.latestCall < began) return { text, asOf: began };
      const ended = this.trip.tick();
      const held = await link.attempt(() =>
        entry === undefined ? (reservation.holds?.() ?? false) : reservation.commit(entry),
      );
      return { text, asOf: held === true ? ended : began };
    } finally {
      if (text === undefined && reservation !== DOWN) reservation.cancel();
    }
  }

  #late(): TenonError {
    const { name, loadTimeout } = this.context;
    const message = `${name}: loading ${quote(this.key)} took over ${loadTimeout} ms, the limit in loadTimeout.`;
    return new TenonError('CACHE_LOAD_TIMEOUT', message);
  }
}
