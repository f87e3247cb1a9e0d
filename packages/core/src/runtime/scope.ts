import { storage, withValue, type Frame } from '../ambient.js';
import { TenonError } from '../errors.js';
import { nameOf, type Key } from '../keys.js';
import type { Directory } from './directory.js';
import { refusal } from './failures.js';
import { resolve } from './resolve.js';
import type { Runtime } from './runtime.js';
import { Store, UNDEFINED } from './store.js';

/**
 * One unit of work, such as a request, with its own instances of scoped bindings.
 * @example
 * ```ts
 * const scope = injector.createScope().set(JobId, 'a1');
 * try {
 *   await scope.run(() => injector.get(Worker).work());
 * } finally {
 *   await scope.close();
 * }
 * ```
 */
export interface Scope {
  /** Supplies the value of a `bindSeed` key. */
  set<T>(key: Key<T>, value: NoInfer<T>): this;
  /** Gets a key in this scope, whether or not it is the current one. */
  get<T>(key: Key<T>): T;
  /** Makes this the current scope inside `fn`, across awaits. */
  run<R>(fn: () => R): R;
  /** Disposes of what the scope built, newest first. Gives a promise only if it must wait. */
  close(): Promise<void> | undefined;
}

export class OpenScope extends Store implements Scope {
  readonly #runtime: Runtime;
  readonly #directory: Directory;

  constructor(runtime: Runtime, directory: Directory) {
    super(runtime);
    this.#runtime = runtime;
    this.#directory = directory;
  }

  set<T>(key: Key<T>, value: T): this {
    const seat = this.#runtime.seeds.get(key);
    if (seat === undefined)
      throw new TenonError('NOT_A_SEED', `${nameOf(key)} cannot be set. Declare it with bindSeed.`);
    this.valuesOn(seat.shelf)[seat.slot] = value === undefined ? UNDEFINED : value;
    return this;
  }

  get<T>(key: Key<T>): T {
    const cell = this.#directory.get(key);
    if (this.closed) throw refusal('SCOPE_CLOSED', cell.node);
    return (cell.ready === true ? cell.value : resolve(cell, this)) as T;
  }

  run<R>(fn: () => R): R {
    return storage.run(this.addTo(storage.getStore()), fn);
  }

  /** `frame`, with this as its current scope. */
  addTo(frame: Frame | undefined): Frame {
    const { family } = this.#runtime;
    family.anyScopeRan = true;
    return withValue(frame, family.scope, this);
  }
}
