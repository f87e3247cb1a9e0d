import { ownLogger } from '../contracts.js';
import { nameOf } from '../keys.js';
import type { MarkInfo } from '../markers.js';
import type { Binding, Lifetime, Source } from './binding.js';

/** Where a node's value comes from. The last three are made by Tenon, not by a binding. */
export type Kind = Source | 'collection' | 'provider' | 'argument';

/** Where keys are looked up: an injector, or a private module inside one. */
export class Env {
  readonly bound = new Map<unknown, Node>();
  /** What was made on demand here: self-bound classes and derived keys. */
  readonly made = new Map<unknown, Node>();
  /** For a class that is needed here, the environment in which it binds itself. */
  readonly homes = new Map<unknown, Env>();
  /** The keys that are decorated here. */
  readonly decorated = new Set<unknown>();
  /** The interceptors that apply here and further in. */
  interceptors: Node[] = [];
  /** Each `binder.mark` that applies here and further in. */
  readonly matchers: Binding[] = [];
  readonly depth: number;
  /** The outermost environment of the same injector. */
  readonly top: Env;
  /** How many parents its injector has. */
  readonly level: number;

  constructor(
    readonly parent?: Env,
    /** The name of its module, if it is a private one. */
    readonly owner?: string,
  ) {
    const isPrivate = owner !== undefined;
    this.depth = parent ? parent.depth + 1 : 0;
    this.top = isPrivate ? parent!.top : this;
    this.level = parent ? parent.level + (isPrivate ? 0 : 1) : 0;
  }

  find(key: unknown): Node | undefined {
    return this.bound.get(key) ?? this.parent?.find(key);
  }

  /** The interceptors of a marker that apply here, outer ones first. */
  interceptorsOf(marker: unknown): Node[] {
    const own = this.interceptors.filter(({ key }) => key === marker);
    const placeOf = ({ binding }: Node): number => binding!.replacedIndex ?? binding!.index;
    own.sort((a, b) => placeOf(a) - placeOf(b));
    return [...new Set([...(this.parent?.interceptorsOf(marker) ?? []), ...own])];
  }
}

/** One interceptor around one method. The numbers are places among the node's `deps`. */
export interface Layer {
  readonly method: string | symbol;
  readonly mark: MarkInfo;
  readonly needsFrom: number;
  readonly needsTo: number;
  readonly interceptor: number;
}

const NONE: never[] = [];

/** A binding, linked straight to its dependencies. What it has built is in a runtime `Cell`. */
export class Node {
  state: 'new' | 'linked' | 'checking' | 'checked' = 'new';

  // Set by the linker.
  deps: Node[] = NONE;
  /** What a provider or an assisted factory builds when it is called. */
  lazy: Node | undefined = undefined;
  /** For a decorator, what it wraps; and for what is wrapped, its decorator. */
  inner: Node | undefined = undefined;
  outer: Node | undefined = undefined;
  /** Its interceptors, innermost first. Their `deps` follow the constructor's. */
  layers: Layer[] = NONE;
  /** Set if other intercepted nodes have a class of the same name. */
  label: string | undefined = undefined;
  /** It injects `Lifecycle`. */
  hasHooks = false;

  // Set by the check.
  /** The node behind any aliases that have no lifetime of their own. */
  target: Node = this;
  /** It is scoped, or is a transient that holds something scoped. */
  needsScope = false;

  constructor(
    readonly key: unknown,
    readonly kind: Kind,
    /** The check gives a decorator that of what it wraps. */
    public lifetime: Lifetime,
    readonly env: Env,
    /** The class, the function or the value that its `kind` calls for. */
    readonly make?: unknown,
    readonly binding?: Binding,
  ) {}

  /** It is what a `factory` builds. Every other unbound class is a singleton. */
  get isAssisted(): boolean {
    return this.kind === 'class' && this.lifetime === 'transient' && !this.binding;
  }

  /** The injector disposes of what it builds. A child logger is part of the app's. */
  get isOwned(): boolean {
    return this.binding?.owned ?? this.key !== ownLogger;
  }

  get name(): string {
    const key = nameOf(this.key);
    const verb = this.binding?.verb;
    const type = this.kind === 'class' && this.make !== this.key ? nameOf(this.make) : '';
    if (verb === 'decorate') return `decorator of ${key}`;
    if (verb === 'intercept') return type || `interceptor of ${key}`;
    if (verb === 'putIn') return `${type || key} at ${nameOf(this.binding!.mapKey)}`;
    if (verb === 'addTo') return type || `entry of ${key}`;
    return type ? `${key} (${type})` : key;
  }
}

export const edgesOf = (node: Node): Node[] => (node.lazy ? [node.lazy] : node.deps);

export const bindsItself = (key: unknown): boolean => typeof key === 'function' && 'inject' in key;

export function nodeFor(binding: Binding, env: Env, key = binding.key): Node {
  const { source, target } = binding;
  const lifetime =
    source === 'value'
      ? 'singleton'
      : (binding.lifetime ?? (source === 'key' ? 'transient' : 'singleton'));
  return new Node(key, source!, lifetime, env, target, binding);
}

export const classNode = (type: unknown, env: Env, lifetime: Lifetime = 'singleton'): Node =>
  new Node(type, 'class', lifetime, env, type);

export const valueNode = (key: unknown, env: Env, value?: unknown): Node =>
  new Node(key, 'value', 'singleton', env, value);
