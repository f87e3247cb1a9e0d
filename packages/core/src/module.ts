import type { Binder } from './binder.js';
import { CORE, type Deps } from './keys.js';

export type Mode = 'dev' | 'test' | 'prod';

export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}
export type SchemaResult<T> =
  { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** The part of Standard Schema that Tenon uses. zod, valibot and arktype all offer it. */
export interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

export interface ModuleContext<S = unknown> {
  readonly settings: S;
  readonly mode: Mode;
  /** The folder that paths in settings are relative to. */
  readonly root: string;
}

export interface Module<S = unknown> {
  /** Also the path of its settings in the config. */
  readonly name: string;
  readonly settings?: StandardSchema<S>;
  /** Makes the module private: only these keys and its collection entries are seen outside. */
  readonly exports?: Deps;
  /** Declares bindings. It has no side effects, since it runs again to find source positions. */
  configure(binder: Binder, context: ModuleContext<S>): void;
}

export function defineModule<S = undefined>(module: Module<S>): Module<S> {
  return { ...module, core: CORE } as Module<S>;
}
