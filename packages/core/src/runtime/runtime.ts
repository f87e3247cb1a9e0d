import { Ambient } from '../ambient.js';
import type { Hook } from '../contracts.js';
import { disposerOf } from './disposal.js';
import type { Seat, Store, StoreHost } from './store.js';

/** What an injector shares with its children. */
class Family {
  readonly scope = new Ambient<Store>();
  /** Until a scope has run, there is no need to look for a current one. */
  anyScopeRan = false;
}

/** The live state of one injector that is not any one binding's. */
export class Runtime implements StoreHost {
  phase: 'live' | 'stopping' | 'stopped' = 'live';
  size: number;
  readonly open = new Set<Store>();
  readonly claimed: WeakMap<object, number>;
  readonly family: Family;
  readonly seeds: Map<unknown, Seat>;
  readonly #claims: object[] = [];
  #slots = 0;

  constructor(readonly parent?: Runtime) {
    this.size = parent?.size ?? 0;
    this.claimed = parent?.claimed ?? new WeakMap();
    this.family = parent?.family ?? new Family();
    this.seeds = new Map(parent?.seeds);
  }

  /** A new place in every scope. */
  seat(): Seat {
    const slot = this.#slots++;
    if (!this.parent) this.size = this.#slots;
    return { shelf: this.parent && this, slot };
  }

  /** The first binding to hold a disposable object owns it, and gets its disposer. */
  claim(value: unknown): Hook | undefined {
    const dispose = disposerOf(value);
    if (!dispose) return undefined;
    const holders = this.claimed.get(value as object) ?? 0;
    this.claimed.set(value as object, holders + 1);
    this.#claims.push(value as object);
    return holders ? undefined : dispose;
  }

  end(): void {
    this.phase = 'stopped';
    for (const value of this.#claims.splice(0))
      this.claimed.set(value, this.claimed.get(value)! - 1);
  }
}
