import type { Hook } from '../contracts.js';
import { TenonError } from '../errors.js';
import { nameOf, type Key } from '../keys.js';
import type { Node } from '../wiring/node.js';
import { UNDEFINED } from './build.js';
import { closeFailure, refusal, type Failure } from './failures.js';
import type { HotMap } from './hot-map.js';
import { resolve } from './resolve.js';
import { disposerOf, type Runtime } from './runtime.js';

/** One unit of work, such as a request, with its own instances of scoped bindings. */
export interface Scope {
  /** Supplies the value of a `bindSeed` key. */
  set<T>(key: Key<T>, value: NoInfer<T>): this;
  get<T>(key: Key<T>): T;
  /** Makes this the current scope inside `fn`, across awaits. */
  run<R>(fn: () => R): R;
  /** Disposes of what the scope built, newest first. Gives a promise only if it must wait. */
  close(): Promise<void> | undefined;
}

export interface ScopeHost {
  readonly runtime: Runtime;
  readonly nodes: HotMap<Node>;
  readonly seeds: HotMap<{ slot: number }>;
}

export function seedIn(seeds: ReadonlyMap<unknown, number>, key: unknown): { slot: number } {
  const slot = seeds.get(key);
  if (slot !== undefined) return { slot };
  throw new TenonError('NOT_A_SEED', `${nameOf(key)} cannot be set. Declare it with bindSeed.`);
}

export class OpenScope implements Scope {
  readonly values: unknown[];
  closed = false;
  #owned: Map<unknown, [Node, Hook]> | undefined;
  #closing: Promise<void> | undefined;
  readonly #host: ScopeHost;

  constructor(host: ScopeHost) {
    this.#host = host;
    this.values = new Array<unknown>(host.runtime.family.slots);
  }

  set<T>(key: Key<T>, value: T): this {
    this.values[this.#host.seeds.get(key).slot] = value === undefined ? UNDEFINED : value;
    return this;
  }

  get<T>(key: Key<T>): T {
    const node = this.#host.nodes.get(key);
    if (this.closed) throw refusal('SCOPE_CLOSED', node);
    return (node.ready === true ? node.value : resolve(node, this)) as T;
  }

  run<R>(fn: () => R): R {
    const { family } = this.#host.runtime;
    family.anyScopeRan = true;
    return family.scope.run(this, fn);
  }

  /** Takes on a disposable value, unless a singleton, a seed or another binding has it already. */
  own(value: unknown, node: Node): void {
    const dispose = disposerOf(value);
    const { family, scopes } = this.#host.runtime;
    if (!dispose || family.claimed.has(value as object) || this.values.includes(value)) return;
    this.#owned ??= new Map();
    if (!this.#owned.has(value)) this.#owned.set(value, [node, dispose]);
    scopes.add(this);
  }

  close(): Promise<void> | undefined {
    if (this.closed) return this.#closing;
    this.closed = true;
    return this.#owned && (this.#closing = this.#dispose([...this.#owned.values()], []));
  }

  #dispose(rest: [Node, Hook][], failures: Failure[]): Promise<void> | undefined {
    while (rest.length) {
      const [node, dispose] = rest.pop()!;
      const fail = (cause: unknown): unknown => failures.push([node.name, cause]);
      try {
        const result = dispose() as PromiseLike<unknown> | undefined;
        if (result?.then)
          return Promise.resolve(result)
            .catch(fail)
            .then(() => this.#dispose(rest, failures));
      } catch (cause) {
        fail(cause);
      }
    }
    this.#owned = undefined;
    this.#host.runtime.scopes.delete(this);
    if (failures.length) throw closeFailure('DISPOSE_FAILED', failures);
    return undefined;
  }
}
