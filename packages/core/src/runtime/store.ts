import type { Hook } from '../contracts.js';
import type { Node } from '../wiring/node.js';
import { disposeOfWrapper, disposerOf } from './disposal.js';
import { closeFailure, type Failure } from './failures.js';

/** Stand in a slot for a value that is itself `undefined`, and for one that is being built. */
export const UNDEFINED: unique symbol = Symbol();
export const BUILDING: unique symbol = Symbol();

/** Where a scope keeps one binding's value. */
export interface Seat {
  /** The child injector whose slots it is among; nothing for the root injector's. */
  readonly shelf: object | undefined;
  readonly slot: number;
}

export interface StoreHost {
  /** How many slots the root injector has. */
  readonly size: number;
  /** Only stores with something to dispose of are held, so the rest cost nothing to forget. */
  readonly open: Set<Store>;
  /** How many singletons, of any injector in the family, hold each disposable object. */
  readonly claimed: WeakMap<object, number>;
}

/** What one scope has built. */
export class Store {
  values: unknown[];
  closed = false;
  // Apart from the root's slots, so that children do not make every scope bigger.
  #shelves: Map<object, unknown[]> | undefined;
  #owned: Map<unknown, [Node, Hook]> | undefined;
  #closing: Promise<void> | undefined;
  readonly #host: StoreHost;

  constructor(host: StoreHost) {
    this.#host = host;
    this.values = new Array<unknown>(host.size);
  }

  valuesOn(shelf: object | undefined): unknown[] {
    if (shelf === undefined) return this.values;
    this.#shelves ??= new Map();
    if (!this.#shelves.has(shelf)) this.#shelves.set(shelf, []);
    return this.#shelves.get(shelf)!;
  }

  /** Takes on a disposable value, unless a singleton, a seed or another binding has it already. */
  own(value: unknown, node: Node, inner?: unknown): void {
    const dispose = disposerOf(value);
    if (!dispose || value === inner || this.#host.claimed.get(value as object)) return;
    if (this.values.includes(value) || this.#owned?.has(value)) return;
    for (const values of this.#shelves?.values() ?? []) if (values.includes(value)) return;
    const close = node.inner ? (): unknown => disposeOfWrapper(value as object, inner) : dispose;
    (this.#owned ??= new Map()).set(value, [node, close]);
    this.#host.open.add(this);
  }

  close(): Promise<void> | undefined {
    if (this.closed) return this.#closing;
    this.closed = true;
    // A timer or a socket made in the scope still points here, and must not keep all that it held.
    this.values = [];
    this.#shelves = undefined;
    return this.#owned && (this.#closing = this.#dispose([...this.#owned.values()], []));
  }

  #dispose(rest: [Node, Hook][], failures: Failure[]): Promise<void> | undefined {
    while (rest.length) {
      const [node, dispose] = rest.pop()!;
      const fail = (cause: unknown): unknown => failures.push([node.name, cause]);
      try {
        const result = dispose() as PromiseLike<unknown> | undefined;
        if (result?.then)
          return Promise.resolve(result)
            .catch(fail)
            .then(() => this.#dispose(rest, failures));
      } catch (cause) {
        fail(cause);
      }
    }
    this.#owned = undefined;
    this.#host.open.delete(this);
    if (failures.length) throw closeFailure('DISPOSE_FAILED', failures);
    return undefined;
  }
}

const NO_HOST: StoreHost = { size: 0, open: new Set(), claimed: new WeakMap() };

/**
 * Stands in for the current scope while a transient that holds nothing scoped is built. A singleton
 * may keep that object for later scopes, so its providers must not be tied to this one.
 */
export class Untied extends Store {
  constructor(readonly scope: Store) {
    super(NO_HOST);
  }

  override own(value: unknown, node: Node, inner?: unknown): void {
    this.scope.own(value, node, inner);
  }
}
