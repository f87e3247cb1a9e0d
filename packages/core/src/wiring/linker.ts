import { Lifecycle, Logger, ownLogger } from '../contracts.js';
import { baseOf, formOf, nameOf, type Class } from '../keys.js';
import { marksOf, type Marked } from '../markers.js';
import type { Binding } from './binding.js';
import { check } from './check.js';
import type { Findings } from './findings.js';
import { Lookup } from './lookup.js';
import { marksIn } from './marks.js';
import { labelNamesakes } from './namesakes.js';
import { Node, valueNode } from './node.js';
import type { Registry } from './registry.js';

/** Joins each node to its dependencies, and has them checked. It builds nothing. */
export class Linker {
  #fresh: Node[] = [];
  readonly #lookup: Lookup;

  constructor(
    private readonly registry: Registry,
    private readonly findings: Findings,
    /** Takes each batch of nodes that has passed the check. */
    private readonly accept: (nodes: readonly Node[]) => void,
  ) {
    this.#lookup = new Lookup(registry, findings);
  }

  /** Links and checks all that the modules declared. */
  linkAll(): void {
    const { registry, findings } = this;
    for (const outer of registry.decorators) {
      const { key, env } = outer;
      const inner = (outer.inner = this.#lookup.resolve(key, env));
      if (!inner) findings.missing(key, env, outer);
      else if (env.bound.has(key) || inner.env === env) inner.outer = outer;
      // What belongs further out is wrapped only for those who ask from here.
      else env.bound.set(key, outer);
      this.#enter(outer);
    }
    registry.roots.forEach((node) => this.#enter(node));
    this.#drain();
    for (const node of registry.doubtful) {
      if (node.state === 'new') findings.unusedOverride(node.binding!);
    }
    this.#commit();
  }

  /** Links a key that was asked for directly, such as a class that nothing else needed. */
  linkKey(key: unknown): Node {
    const { env } = this.registry;
    const node = this.#lookup.resolve(key, env);
    if (node) this.#enter(node);
    else this.findings.missing(key, env);
    this.#drain();
    this.#commit();
    return node!;
  }

  #enter(node: Node): Node {
    if (node.state === 'new') {
      node.state = 'linked';
      this.#fresh.push(node);
    }
    return node;
  }

  // A work list rather than recursion, so that depth has no limit.
  #drain(): void {
    for (const node of this.#fresh) {
      if (node.lazy) this.#enter(node.lazy);
      else if (node.kind === 'collection') this.#linkEntries(node);
      else this.#link(node);
    }
  }

  #commit(): void {
    const fresh = this.#fresh;
    this.#fresh = [];
    check(fresh, this.findings);
    const error = this.findings.take(fresh);
    if (!error) {
      labelNamesakes(fresh);
      return this.accept(fresh);
    }
    // After a failed `get`, the same call links again and fails the same way.
    for (const node of fresh) node.state = 'new';
    throw error;
  }

  #linkEntries({ key, deps }: Node): void {
    const first = new Map<unknown, Binding>();
    for (const entry of deps) {
      const binding = (this.#enter(entry).lazy ?? entry).binding!;
      const rival = first.get(binding.mapKey);
      if (!rival) first.set(binding.mapKey, binding);
      else if (formOf(key) === 'mapOf')
        this.findings.duplicate(`${nameOf(binding.mapKey)} in ${nameOf(key)}`, rival, binding);
    }
  }

  #link(node: Node): void {
    const isClass = node.kind === 'class';
    const needs = isClass ? this.findings.needsOf(node) : (node.binding?.needs ?? []);
    node.deps = node.inner ? [this.#enter(node.inner)] : [];
    for (let i = 0; i < needs.length; i++) this.#depend(node, needs[i], i + 1);
    if (node.key === ownLogger && !node.binding) this.#depend(node, Logger);
    if (!isClass) return;
    // An interceptor that a matcher marked would have to wrap itself.
    const type = node.make as Class;
    const marks = node.binding?.verb === 'intercept' ? marksOf(type) : marksIn(type, node.env);
    if (marks) this.#intercept(node, marks);
  }

  #depend(node: Node, key: unknown, argument?: number): void {
    const { deps, env } = node;
    const form = formOf(key);
    const needed = form === 'optional' ? baseOf(key) : key;
    if (needed === Lifecycle) {
      node.hasHooks = true;
      deps.push(valueNode(Lifecycle, env));
    } else if (needed === ownLogger) {
      const fields = { logger: node.kind === 'class' ? nameOf(node.make) : node.name };
      const make = (logger: Logger): Logger => logger.child(fields);
      deps.push(this.#enter(new Node(ownLogger, 'factory', 'transient', env, make)));
    } else if (form === 'assisted' && node.isAssisted) {
      deps.push(new Node(key, 'argument', 'transient', env));
    } else {
      const dep = this.#lookup.resolve(key, env);
      if (dep) deps.push(this.#enter(dep));
      else this.findings.missing(key, env, node, argument);
    }
  }

  #intercept(node: Node, marks: Marked[]): void {
    const { deps } = node;
    const layers = marks.flatMap(([method, mark]) => {
      const bound = node.env.interceptorsOf(mark?.marker);
      if (!this.findings.isMarkSound(node, method, mark, bound.length)) return [];
      const needsFrom = deps.length;
      for (const key of mark.needs) this.#depend(node, key);
      const needsTo = deps.length;
      return bound.map((entry) => {
        const interceptor = deps.push(this.#enter(entry)) - 1;
        return { method, mark, needsFrom, needsTo, interceptor };
      });
    });
    const orderOf = (at: number): number => deps[at]!.binding!.position;
    // The lowest order is outermost, so it wraps last.
    node.layers = layers.sort((a, b) => orderOf(a.interceptor) - orderOf(b.interceptor)).reverse();
  }
}
