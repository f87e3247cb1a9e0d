import type { Hook } from '../contracts.js';
import type { Node } from '../wiring/node.js';
import { disposeOfWrapper } from './disposal.js';
import type { Hooks } from './hooks.js';
import type { Runtime } from './runtime.js';
import type { Seat, Store } from './store.js';

export type Compiled = (scope: Store | undefined, given?: unknown[]) => unknown;

const NONE: never[] = [];

/** The run-time side of a checked node: how to build it, and what has been built. */
export class Cell {
  ready = false;
  value: unknown = undefined;
  state: 'idle' | 'building' | 'stopped' = 'idle';
  dispose: Hook | undefined = undefined;

  // Set once, when the node is accepted.
  deps: Cell[] = NONE;
  lazy: Cell | undefined = undefined;
  hooks: Hooks | undefined = undefined;
  seat: Seat | undefined = undefined;
  /** Builds it from the values of `deps`, where that is more than one `new` or one call. */
  finish: ((args: unknown[]) => unknown) | undefined = undefined;
  /** Gives the value of a provider or of a factory's argument, which have no `deps`. */
  supply: Compiled | undefined = undefined;

  // Kept by `resolve`.
  /** Generated builders, for use outside and inside a scope. */
  plan: Compiled | undefined = undefined;
  scopePlan: Compiled | undefined = undefined;
  uses = 0;
  /** How many requests for it are under way, each inside the last. */
  depth = 0;

  constructor(
    readonly node: Node,
    readonly runtime: Runtime,
  ) {}

  holding(value: unknown): this {
    this.value = value;
    this.ready = true;
    return this;
  }

  /** Records the value that a singleton built, for disposal at stop. */
  adopt(value: unknown): void {
    const dispose = this.runtime.claim(value);
    if (!dispose || !this.node.isOwned) return;
    if (!this.node.inner) this.dispose = dispose;
    else {
      let inner = this.deps[0]!;
      while (!inner.ready && inner.node.kind === 'key') inner = inner.deps[0]!;
      const wrapped = inner.value;
      this.dispose = () => disposeOfWrapper(value as object, wrapped);
    }
  }
}

/** Only `start` may build it. */
export const needsStart = ({ node }: Cell): boolean => node.hasHooks || node.kind === 'async';

export const edgesOf = (cell: Cell): Cell[] => (cell.lazy ? [cell.lazy] : cell.deps);
