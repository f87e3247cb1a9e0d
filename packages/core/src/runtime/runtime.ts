import { Ambient } from '../ambient.js';
import type { Hook } from '../contracts.js';
import type { Node } from '../wiring/node.js';
import type { OpenScope } from './scope.js';

/** How to dispose of a value, if it can be disposed of. */
export function disposerOf(value: unknown): Hook | undefined {
  if (Object(value) !== value) return undefined;
  // Most classes pass here only once, and for those `Reflect.get` is cheaper than a property read.
  const method: unknown =
    Reflect.get(value!, Symbol.asyncDispose) ?? Reflect.get(value!, Symbol.dispose);
  return typeof method === 'function' ? () => method.call(value) as unknown : undefined;
}

/** What an injector shares with its children. */
class Family {
  slots = 0;
  readonly scope = new Ambient<OpenScope>();
  /** Until a scope has run, there is no need to look for a current one. */
  anyScopeRan = false;
  readonly claimed = new WeakSet<object>();
}

/** The live state of one injector. */
export class Runtime {
  readonly nodes: Node[] = [];
  /** Only scopes with something to dispose of are held, so the rest cost nothing to forget. */
  readonly scopes = new Set<OpenScope>();
  readonly disposers = new Map<Node, Hook>();
  phase: 'live' | 'stopping' | 'stopped' = 'live';

  constructor(
    /** Drops cached lookups at stop: a child's hold its parent's values, which are still live. */
    readonly forget: () => void,
    readonly family = new Family(),
  ) {}

  /** The first binding to hold a disposable object owns it, and gets its disposer. */
  claim(value: unknown): Hook | undefined {
    const dispose = disposerOf(value);
    const { claimed } = this.family;
    if (!dispose || claimed.has(value as object)) return undefined;
    claimed.add(value as object);
    return dispose;
  }

  /** Records the value that a singleton built, for disposal at stop. */
  adopt(node: Node, value: unknown): void {
    const dispose = this.claim(value);
    if (dispose && node.owned) this.disposers.set(node, dispose);
  }
}
