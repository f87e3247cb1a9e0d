import { Ambient } from '../ambient.js';
import type { Hook } from '../contracts.js';

const SYMBOLS = [Symbol.asyncDispose, Symbol.dispose];

/** How to dispose of a value, if it can be disposed of. */
export function disposerOf(value: unknown): Hook | undefined {
  if (Object(value) !== value) return undefined;
  // Most classes pass here only once, and for those `Reflect.get` is cheaper than a property read.
  const method: unknown =
    Reflect.get(value!, Symbol.asyncDispose) ?? Reflect.get(value!, Symbol.dispose);
  return typeof method === 'function' ? () => method.call(value) as unknown : undefined;
}

/** The value whose wrapper is being disposed of. */
const spared = new Ambient<unknown>();
const guarded = new WeakSet<object>();

/**
 * Has a value ignore a disposal that its wrapper passes on: whether it is disposed of is up to its
 * own binding. This comes before the wrapper is made, which may bind or copy the method.
 */
export function guardDisposal(inner: unknown): void {
  if (!disposerOf(inner) || guarded.has(inner as object)) return;
  guarded.add(inner as object);
  for (const symbol of SYMBOLS) {
    const dispose: unknown = Reflect.get(inner as object, symbol);
    if (typeof dispose !== 'function') continue;
    function value(this: unknown): unknown {
      return spared.get() === inner ? Promise.resolve() : (dispose as Hook).call(this);
    }
    Reflect.defineProperty(inner as object, symbol, { value, configurable: true, writable: true });
  }
}

/** Disposes of a decorator's wrapper alone. */
export function disposeOfWrapper(wrapper: object, inner: unknown): unknown {
  const dispose = disposerOf(wrapper);
  if (!disposerOf(inner)) return dispose?.();
  // A frozen value has no guard, so a wrapper that only has its disposer is passed over.
  const isSame = (one: symbol): boolean =>
    Reflect.get(wrapper, one) === Reflect.get(inner as object, one);
  return SYMBOLS.every(isSame) ? undefined : spared.run(inner, () => dispose?.());
}
