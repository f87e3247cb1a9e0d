import { Lifecycle } from '../contracts.js';
import { baseOf, formOf, nameOf, settingsOf, type Class, type Form } from '../keys.js';
import { marksOf, wrapMethod, type Interceptor, type MarkInfo } from '../markers.js';
import { Hooks } from '../runtime/hooks.js';
import type { Binding } from './binding.js';
import { check } from './check.js';
import type { Findings } from './findings.js';
import { homeOf, settingsFor } from './homes.js';
import { Node, type Env, type Kind } from './node.js';
import { bindsItself, type Registry } from './registry.js';

/** Turns keys into nodes, and joins each node to its dependencies. It builds nothing. */
export class Linker {
  #fresh: Node[] = [];

  constructor(
    private readonly registry: Registry,
    private readonly findings: Findings,
  ) {}

  /** Links and checks all that the modules declared. */
  linkAll(): void {
    const { registry, findings } = this;
    const root = registry.recording.env;
    for (const binding of registry.decorators) {
      const inner = this.#resolve(binding.key, binding.installed.env);
      const outer = registry.nodeFor(binding);
      if (!inner) findings.missing(binding.key, outer);
      else if (inner.runtime === registry.runtime) inner.outer = outer;
      else root.bound.set(binding.key, outer);
      outer.inner = inner;
      this.#enter(outer);
    }
    registry.roots.forEach((node) => this.#enter(node));
    this.#drain();
    for (const node of registry.speculative) {
      if (node.state === 'new') findings.unusedOverride(node.binding!);
    }
    this.#commit();
  }

  /** Links a key that was asked for directly, such as a class that nothing else needed. */
  linkKey(key: unknown): Node {
    const node = this.#resolve(key, this.registry.recording.env);
    if (node) this.#enter(node);
    else this.findings.missing(key);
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
      if (node.kind === 'collection') this.#linkEntries(node);
      else if (node.kind !== 'provider') this.#link(node);
    }
  }

  #commit(): void {
    const fresh = this.#fresh;
    const { nodes } = this.registry.runtime;
    this.#fresh = [];
    check(fresh, this.findings);
    const error = this.findings.take(fresh);
    // After a failed `get`, the same call links again and fails the same way.
    fresh.forEach((node) => {
      if (error) node.state = 'new';
      else nodes.push(node);
    });
    if (error) throw error;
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
    const needs = node.kind === 'class' ? this.findings.needsOf(node) : node.needs!;
    const deps: Node[] = (node.deps = node.inner ? [this.#enter(node.inner)] : []);
    let given = 0;
    for (let i = 0; i < needs.length; i++) {
      const key = needs[i];
      if (node.isAssisted && formOf(key) === 'assisted') {
        const argument = this.#node(key, 'argument', node.env);
        argument.slot = given++;
        deps.push(argument);
      } else this.#depend(node, key, i + 1);
    }
    const marks = node.kind === 'class' && marksOf(node.make as Class);
    if (marks) this.#intercept(node, marks);
  }

  #depend(node: Node, key: unknown, argument?: number): void {
    if (key === Lifecycle || (formOf(key) === 'optional' && baseOf(key) === Lifecycle)) {
      node.needsStart = true;
      node.deps.push(this.#value(Lifecycle, node.env, (node.hooks ??= new Hooks())));
      return;
    }
    const dep = this.#resolve(key, node.env);
    if (dep) node.deps.push(this.#enter(dep));
    else this.findings.missing(key, node, argument);
  }

  #intercept(node: Node, marks: [string, MarkInfo][]): void {
    const type = node.make as Class;
    const { deps } = node;
    const count = deps.length;
    const layers = marks.flatMap(([method, mark]) => {
      const bound = this.registry.entries('intercept', mark.marker);
      if (!this.findings.isMarkSound(node, method, mark, bound.length)) return [];
      const from = deps.length;
      for (const key of mark.needs) this.#depend(node, key);
      const to = deps.length;
      return bound.map((entry) => ({
        method,
        mark,
        from,
        to,
        entry,
        at: deps.push(this.#enter(entry)) - 1,
      }));
    });
    // The lowest order is outermost, so it wraps last.
    layers.sort((a, b) => a.entry.binding!.position - b.entry.binding!.position).reverse();
    node.finish = (args) => {
      const target = Reflect.construct(type, args.slice(0, count)) as object;
      for (const { method, mark, from, to, at } of layers) {
        wrapMethod(target, method, args[at] as Interceptor, mark.options, args.slice(from, to));
      }
      return target;
    };
  }

  #resolve(key: unknown, env: Env): Node | undefined {
    let node = env.find(key) ?? env.made.get(key);
    if (!node) {
      node = bindsItself(key) ? this.#selfBind(key, env) : this.#derive(key, env);
      if (node) env.made.set(key, node);
    }
    while (node?.outer) node = node.outer;
    return node;
  }

  #selfBind(type: unknown, env: Env): Node {
    const { registry } = this;
    const root = registry.recording.env;
    let home = homeOf(type, env, registry);
    // A child shares what its parents have made, but never adds to them.
    for (let at = root.parent; at && home.depth <= at.depth; at = at.parent) {
      if (at.made.has(type)) return at.made.get(type)!;
    }
    if (home.depth < root.depth) home = root;
    if (!home.made.has(type)) home.made.set(type, registry.selfBound(type, home));
    return home.made.get(type)!;
  }

  #derive(key: unknown, env: Env): Node | undefined {
    const form = formOf(key);
    if (!form || form === 'key' || form === 'named' || form === 'assisted') return undefined;
    const base = baseOf(key);
    if (form === 'settingsOf') {
      const [found, other] = settingsFor(base, env, this.registry);
      const clear = found && (!other || other.module.name === found.module.name);
      return clear ? this.#value(settingsOf(found.module), env, found.settings) : undefined;
    }
    if (this.findings.faultIn(base)) return undefined;
    if (form === 'optional') return this.#resolve(base, env) ?? this.#value(key, env, undefined);
    if (form === 'provider') return this.#provider(key, env, this.#resolve(base, env));
    if (form !== 'factory') return this.#collection(key, form, env);
    if (typeof base !== 'function') return undefined;
    const product = this.registry.selfBound(base, env, 'transient');
    product.isAssisted = true;
    return this.#provider(key, env, product);
  }

  #collection(key: unknown, form: Form, env: Env): Node {
    const base = baseOf(key);
    const lazy = formOf(base) === 'provider';
    const isMap = form === 'mapOf' || form === 'multimapOf';
    const entries = this.registry.entries(isMap ? 'putIn' : 'addTo', lazy ? baseOf(base) : base);
    const bindings = entries.map((entry) => entry.binding!);
    const gather = (values: unknown[]): unknown => {
      if (!isMap) return form === 'setOf' ? new Set(values) : values;
      const map = new Map<unknown, unknown>();
      bindings.forEach(({ mapKey }, i) => {
        if (form === 'mapOf') map.set(mapKey, values[i]);
        else if (map.has(mapKey)) (map.get(mapKey) as unknown[]).push(values[i]);
        else map.set(mapKey, [values[i]]);
      });
      return map;
    };
    const node = this.#node(key, 'collection', env);
    node.finish = gather;
    node.deps = lazy ? entries.map((entry) => this.#provider(base, env, entry)!) : entries;
    return node;
  }

  #provider(key: unknown, env: Env, target: Node | undefined): Node | undefined {
    if (!target) return undefined;
    const node = this.#node(key, 'provider', env);
    node.lazy = target;
    return node;
  }

  #node(key: unknown, kind: Kind, env: Env): Node {
    return new Node(this.registry.runtime, key, kind, 'transient', env);
  }

  #value(key: unknown, env: Env, value: unknown): Node {
    return new Node(this.registry.runtime, key, 'value', 'singleton', env).holding(value);
  }
}
