import { AsyncLocalStorage } from 'node:async_hooks';

interface Frame {
  readonly owner: object;
  readonly value: unknown;
  readonly rest: Frame | undefined;
}

// One storage holds all ambient state: each one costs on every promise, and `detached` drops all.
const storage = new AsyncLocalStorage<Frame | undefined>();

// Dropping the old value keeps the chain short when work schedules itself again and again.
const without = (frame: Frame | undefined, owner: object): Frame | undefined =>
  frame && (frame.owner === owner ? frame.rest : { ...frame, rest: without(frame.rest, owner) });

/** A value that follows async context, such as the current scope or transaction. */
export class Ambient<T> {
  get(): T | undefined {
    let frame = storage.getStore();
    while (frame && frame.owner !== this) frame = frame.rest;
    return frame?.value as T | undefined;
  }

  run<R>(value: T | undefined, fn: () => R): R {
    return storage.run({ owner: this, value, rest: without(storage.getStore(), this) }, fn);
  }
}

/** Runs `fn` with no ambient state: outside the current scope and any transaction. */
export function detached<R>(fn: () => R): R {
  return storage.getStore() ? storage.run(undefined, fn) : fn();
}
