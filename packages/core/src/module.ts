import { CORE, derive, type Checked, type Class, type Deps } from './keys.js';
import type { Key, Token, Values } from './keys.js';
import type { Interceptor, Mark, Marker } from './markers.js';
import type { StandardSchema } from './schema.js';
import type { BindingOptions, BindingTarget } from './targets.js';

/** In `prod`, `start` builds every singleton. Modules choose their defaults by it too. */
export type Mode = 'dev' | 'test' | 'prod';

/** What a module declares its bindings on. */
export interface Binder {
  /**
   * Begins the one binding of `key`.
   * @example
   * ```ts
   * binder.bind(Catalog).toClass(SqlCatalog);
   * ```
   */
  bind<T>(key: Key<T>): BindingTarget<T>;
  /** A binding that yields to any `bind` of the same key. */
  bindDefault<T>(key: Key<T>): BindingTarget<T>;
  /**
   * Replaces another module's binding of `key`. Only one module may, and `overrides` wins over it.
   * It keeps the old binding's lifetime, unless it states one.
   * @example
   * ```ts
   * binder.override(Catalog).toClass(CachedCatalog);
   * ```
   */
  override<T>(key: Key<T>): BindingTarget<T>;
  /** Binds a class to itself, so that the compiler and the wiring both check its list. */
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
  /**
   * Puts `mark` on each method that `matches`, in every class that the injector constructs.
   * @example
   * ```ts
   * binder.mark((type) => type.name.endsWith('Repository'), timed());
   * ```
   */
  mark(matches: (type: Class, method: string) => boolean, mark: Mark): void;
  /** Installs another module, once for each module object. */
  install(module: Module): void;
}

/** What `configure` is told about the app. */
export interface ModuleContext<S = unknown> {
  /** The module's own settings, validated and with their defaults. */
  readonly settings: S;
  /** The mode that the app runs in. */
  readonly mode: Mode;
  /** The folder that paths in settings are relative to. */
  readonly root: string;
}

/** A named set of bindings, with the schema of its settings. */
export interface Module<S = unknown> {
  /** Also the path of its settings in the config. */
  readonly name: string;
  /** Any synchronous Standard Schema, such as a zod object. */
  readonly settings?: StandardSchema<S>;
  /** Makes the module private: only these keys and its collection entries are seen outside. */
  readonly exports?: Deps;
  /** Declares bindings. It has no side effects, since it runs again to find source positions. */
  configure(binder: Binder, context: ModuleContext<S>): void;
}

/**
 * Makes a module, with `settings` typed from its schema.
 * @example
 * ```ts
 * export default defineModule({
 *   name: 'shop',
 *   settings: z.strictObject({ currency: z.string().default('EUR') }),
 *   configure: (binder, { settings }) => binder.bind(Currency).toValue(settings.currency),
 * });
 * ```
 */
export function defineModule<S = undefined>(module: Module<S>): Module<S> {
  return { ...module, core: CORE } as Module<S>;
}

/** The validated settings of a module, given the module or its schema. */
export const settingsOf = <S>(source: Module<S> | StandardSchema<S>): Token<S> =>
  derive('settingsOf', source);
