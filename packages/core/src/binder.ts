import type { Checked, Class, Deps, Key, Values } from './keys.js';
import type { Interceptor, Marker } from './markers.js';
import type { Module } from './module.js';

export interface BindingOptions {
  /** One instance for the injector. The default, except that `toKey` follows its target. */
  singleton(): this;
  /** A singleton that `start` builds in every mode. */
  eager(): this;
  /** One instance for each scope. */
  scoped(): this;
  /** A new instance for each use. */
  transient(): this;
  /** The injector never disposes of what this binding returns. */
  unowned(): this;
  /** The place in a collection or a chain of interceptors: lowest first, and 0 by default. */
  order(position: number): this;
  /**
   * This binding only serves `keys`. If an override replaces one of them, a collection entry is
   * left out, and any other binding stays only while something still needs it.
   */
  partOf(...keys: Key[]): this;
}

export interface BindingTarget<T> {
  toClass<C extends Class<T>>(type: C & NoInfer<Checked<C>>): BindingOptions;
  toClass<const D extends Deps>(
    type: new (...args: NoInfer<Values<D>>) => T,
    deps: D,
  ): BindingOptions;
  toValue(value: T): BindingOptions;
  toFactory<const D extends Deps>(
    deps: D,
    make: (...args: NoInfer<Values<D>>) => T,
  ): BindingOptions;
  toAsyncFactory<const D extends Deps>(
    deps: D,
    make: (...args: NoInfer<Values<D>>) => PromiseLike<T>,
  ): BindingOptions;
  toKey(other: Key<T>): BindingOptions;
}

export interface Binder {
  bind<T>(key: Key<T>): BindingTarget<T>;
  /** A binding that yields to any `bind` of the same key. */
  bindDefault<T>(key: Key<T>): BindingTarget<T>;
  bindClass<C extends Class>(type: C & NoInfer<Checked<C>>): BindingOptions;
  /** Declares a value that each scope supplies with `set`. */
  bindSeed(key: Key): void;
  /** Adds an entry to `listOf(key)` and `setOf(key)`. */
  addTo<T>(key: Key<T>): BindingTarget<T>;
  /** Adds an entry to `mapOf(key)` and `multimapOf(key)`. */
  putIn<T>(key: Key<T>, mapKey: unknown): BindingTarget<T>;
  /** Wraps the value of `key`, keeping its lifetime. The last one declared is outermost. */
  decorate<T, const D extends Deps>(
    key: Key<T>,
    deps: D,
    wrap: (inner: NoInfer<T>, ...args: NoInfer<Values<D>>) => NoInfer<T>,
  ): void;
  /** Binds an interceptor around every method that carries `marker`. */
  intercept<O>(marker: Marker<O>): BindingTarget<Interceptor<O>>;
  /** Installs another module, once for each module object. */
  install(module: Module): void;
}
