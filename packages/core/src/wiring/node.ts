import { nameOf } from '../keys.js';
import type { Hooks } from '../runtime/hooks.js';
import type { Runtime } from '../runtime/runtime.js';
import type { OpenScope } from '../runtime/scope.js';
import type { Binding, Lifetime, Source } from './binding.js';

export type Kind = Source | 'collection' | 'provider' | 'argument';
export type Compiled = (scope: OpenScope | undefined, given?: unknown[]) => unknown;

/** Where keys are looked up: an injector, or a private module inside one. */
export class Env {
  readonly bound = new Map<unknown, Node>();
  /** What was made on demand here: self-bound classes and derived keys. */
  readonly made = new Map<unknown, Node>();
  /** For a class that is needed here, the environment in which it binds itself. */
  readonly homes = new Map<unknown, Env>();
  readonly depth: number;

  constructor(readonly parent?: Env) {
    this.depth = parent ? parent.depth + 1 : 0;
  }

  find(key: unknown): Node | undefined {
    return this.bound.get(key) ?? this.parent?.find(key);
  }
}

const NONE: never[] = [];

/** A binding that is linked straight to its dependencies, so that building looks nothing up. */
export class Node {
  ready = false;
  value: unknown = undefined;
  /** Generated builders, for use outside and inside a scope. */
  plan: Compiled | undefined = undefined;
  scopePlan: Compiled | undefined = undefined;
  uses = 0;
  /** It is scoped, or is a transient that holds something scoped. */
  needsScope = false;
  /** Its place among a scope's values, or among a factory's arguments. */
  slot = -1;
  deps: Node[] = NONE;
  /** What a provider or an assisted factory builds when it is called. */
  lazy: Node | undefined = undefined;
  /** The keys behind `deps`, until they are linked. */
  needs: readonly unknown[] | undefined = NONE;
  /** The node behind any aliases that have no lifetime of their own. */
  target: Node = this;
  /** For a decorator, what it wraps; and for what is wrapped, its decorator. */
  inner: Node | undefined = undefined;
  outer: Node | undefined = undefined;
  /** Applies interceptors to a new instance. Their values follow the constructor's arguments. */
  finish: ((args: unknown[]) => unknown) | undefined = undefined;
  hooks: Hooks | undefined = undefined;
  /** Only `start` may build it: it is async, or has hooks. As a getter it slowed a cold start. */
  needsStart: boolean;
  owned = false;
  isAssisted = false;
  state: 'new' | 'linked' | 'checking' | 'checked' | 'building' | 'stopped' = 'new';

  constructor(
    readonly runtime: Runtime,
    readonly key: unknown,
    readonly kind: Kind,
    public lifetime: Lifetime,
    readonly env: Env,
    /** The class or the function that builds it. */
    readonly make?: unknown,
    readonly binding?: Binding,
  ) {
    this.needsStart = kind === 'async';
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

  holding(value: unknown): this {
    this.value = value;
    this.ready = true;
    return this;
  }
}

export const edgesOf = (node: Node): Node[] => (node.lazy ? [node.lazy] : node.deps);
