import { AsyncLocalStorage } from 'node:async_hooks';

/** One ambient value, and those further out. */
export interface Frame {
  readonly owner: object;
  readonly value: unknown;
  readonly rest: Frame | undefined;
}

// One storage holds all ambient state: each one costs on every promise, and `detached` drops all.
export const storage = new AsyncLocalStorage<Frame | undefined>();

// Dropping the old value keeps the chain short when work schedules itself again and again.
function without(frame: Frame | undefined, owner: object): Frame | undefined {
  if (!frame || frame.owner === owner) return frame?.rest;
  const rest = without(frame.rest, owner);
  return rest === frame.rest ? frame : { owner: frame.owner, value: frame.value, rest };
}

export const withValue = (frame: Frame | undefined, owner: object, value: unknown): Frame => ({
  owner,
  value,
  rest: without(frame, owner),
});

/** A value that follows async context, such as the current scope or transaction. */
export class Ambient<T> {
  /** The value of the nearest `run` around the caller. */
  get(): T | undefined {
    let frame = storage.getStore();
    while (frame && frame.owner !== this) frame = frame.rest;
    return frame?.value as T | undefined;
  }

  /** Makes `value` current inside `fn`, across awaits. */
  run<R>(value: T | undefined, fn: () => R): R {
    return storage.run(withValue(storage.getStore(), this, value), fn);
  }
}

/** State that another library keeps in a storage of its own, as an app's tracing SDK does. */
export interface Companion {
  /** Runs `fn` with none of it. */
  leave: <R>(fn: () => R) => R;
  /** Gives a function that runs work with what is current here. */
  capture(): <R>(fn: () => R) => R;
}

let companion: Companion | undefined;

/** Makes `detached` and `captureAmbient` apply to that state too. */
export function setCompanion(one: Companion | undefined): void {
  companion = one;
}

export const captureCompanion = (): (<R>(fn: () => R) => R) | undefined => companion?.capture();

/** Runs `fn` with no ambient state: outside the current scope and any transaction. */
export function detached<R>(fn: () => R): R {
  if (companion) return storage.run(undefined, companion.leave<R>, fn);
  return storage.getStore() ? storage.run(undefined, fn) : fn();
}

/**
 * Gives a function that runs work in the scope and the transactions that are current here. It is
 * for callbacks that a library calls from some other async context.
 */
export function captureAmbient(): <R>(fn: () => R) => R {
  const frame = storage.getStore();
  const enter = captureCompanion();
  return (fn) => storage.run(frame, enter ? () => enter(fn) : fn);
}
