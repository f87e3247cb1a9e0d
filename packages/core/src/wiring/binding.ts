import type { Key } from '../keys.js';
import type { Module } from '../module.js';
import type { BindingOptions, BindingTarget } from '../targets.js';

export type Verb = 'bind' | 'bindDefault' | 'addTo' | 'putIn' | 'intercept' | 'decorate' | 'mark';
/** One instance for the injector, for each scope, or for each use. */
export type Lifetime = 'singleton' | 'scoped' | 'transient';
/** What a binding is bound to. */
export type Source = 'class' | 'value' | 'factory' | 'async' | 'key' | 'seed';

/** A module in an injector. Among installers and sites, `undefined` is the injector itself. */
export interface Installed {
  readonly module: Module;
  readonly settings: unknown;
  /** What the config had for it. */
  readonly given: unknown;
  readonly overriding: boolean;
  readonly installers: Set<Installed | undefined>;
  /** The enclosures that see what it shows. An enclosure is a module that keeps its bindings in. */
  sites: (Installed | undefined)[];
  /** The innermost enclosure around all its sites. */
  outer: Installed | undefined;
  /** The enclosure that holds its bindings, which may be itself. */
  inside: Installed | undefined;
  positionOf(binding: Binding): string | undefined;
}

/** One declaration of a module, kept as data until the whole graph is known. */
export class Binding implements BindingTarget<unknown>, BindingOptions {
  source: Source | undefined = undefined;
  /** The class, the function or the value. */
  target: unknown = undefined;
  needs: readonly unknown[] | undefined = undefined;
  lifetime: Lifetime | undefined = undefined;
  isEager = false;
  owned = true;
  /** It was declared with `binder.override`. */
  replaces = false;
  position = 0;
  /** The `index` of the entry that it replaces. */
  replacedIndex: number | undefined = undefined;
  wholes: Key[] | undefined = undefined;

  constructor(
    readonly verb: Verb,
    readonly key: unknown,
    readonly installed: Installed,
    /** Finds the same declaration again when the modules are replayed. */
    readonly index: number,
    /** For `putIn`, the entry's key in the map; for `mark`, the mark. */
    readonly mapKey?: unknown,
  ) {}

  get isOverride(): boolean {
    const { verb, installed } = this;
    return this.replaces || (installed.overriding && (verb === 'bind' || verb === 'putIn'));
  }

  /** Whether it only serves a key that is replaced. An `override` keeps its own module's parts. */
  isSpare(replaced: ReadonlyMap<unknown, Binding>): boolean {
    return !!this.wholes?.some((key) => {
      const by = replaced.get(key);
      return by && !(by.replaces && by.installed === this.installed);
    });
  }

  /** This override, in the place that `entry` had in its collection. */
  inPlaceOf({ verb, key, mapKey, position, index }: Binding): Binding {
    return Object.assign(new Binding(verb, key, this.installed, this.index), this, {
      verb,
      key,
      mapKey,
      position,
      replacedIndex: index,
    });
  }

  to(source: Source, target?: unknown, needs?: readonly unknown[]): this {
    this.source = source;
    this.target = target;
    this.needs = needs;
    return this;
  }
  toClass(type: unknown, deps?: readonly unknown[]): this {
    return this.to('class', type, deps);
  }
  toValue(value: unknown): this {
    return this.to('value', value, []);
  }
  toFactory(deps: readonly unknown[], make: unknown): this {
    return this.to('factory', make, deps);
  }
  toAsyncFactory(deps: readonly unknown[], make: unknown): this {
    return this.to('async', make, deps);
  }
  toKey(other: unknown): this {
    return this.to('key', (value: unknown) => value, [other]).unowned();
  }

  singleton(): this {
    this.lifetime = 'singleton';
    return this;
  }
  eager(): this {
    this.isEager = true;
    return this.singleton();
  }
  scoped(): this {
    this.lifetime = 'scoped';
    return this;
  }
  transient(): this {
    this.lifetime = 'transient';
    return this;
  }
  unowned(): this {
    this.owned = false;
    return this;
  }
  order(position: number): this {
    this.position = position;
    return this;
  }
  partOf(...keys: Key[]): this {
    (this.wholes ??= []).push(...keys);
    return this;
  }
}
