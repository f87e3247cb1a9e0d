import { Ambient, captureCompanion, storage, withValue, type Frame } from '../ambient.js';
import type { OpenScope, Scope } from '../runtime/scope.js';
import { addLogFields } from './log-fields.js';

// Unlike the current scope, this stays the same while the work runs another scope inside it.
const entered = new Ambient<Scope>();

/**
 * The async context of one scope's work, such as a request's. A library may call that work back
 * from some other context, as one with a shared socket does, and `run` then returns to this one.
 */
export class ScopeContext {
  readonly #scope: Scope;
  #last: Frame | undefined;
  #inTrace: (<R>(fn: () => R) => R) | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /** Begins the work, in one step of async context: as `scope.run` around `withLogFields` would. */
  enter<R>(fields: Readonly<Record<string, unknown>>, fn: () => R): R {
    const scope = this.#scope as OpenScope;
    const frame = scope.addTo(addLogFields(storage.getStore(), fields));
    this.#last = withValue(frame, entered, scope);
    this.#inTrace = captureCompanion();
    return storage.run(this.#last, fn);
  }

  /**
   * Runs more of the work. If its context is current that stays, with any transaction that has been
   * opened in it. If not, the last one seen returns.
   */
  run<R>(fn: () => R): R {
    if (entered.get() !== this.#scope) {
      const inTrace = this.#inTrace;
      return storage.run(this.#last, inTrace ? () => inTrace(fn) : fn);
    }
    this.#last = storage.getStore();
    this.#inTrace = captureCompanion();
    return fn();
  }
}
