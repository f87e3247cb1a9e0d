import { baseOf, formOf, named, nameOf, type Key } from '../keys.js';
import type { Binding, Installed, Lifetime } from './binding.js';
import type { Findings } from './findings.js';
import { bindsItself, Node, nodeFor, type Env } from './node.js';

/** What the ordinary modules of an injector declared. */
export interface Declared {
  /** The injector's own environment, then those of its private modules. */
  readonly envs: readonly Env[];
  /** Every list of entries or interceptors. */
  readonly lists: readonly Node[][];
  mapEntriesOf(key: unknown): Node[];
  envOf(enclosure: Installed): Env;
}

export interface Overridden {
  readonly replaced: Map<unknown, Binding>;
  /** Overrides of keys that no module binds. They count only if something needs them. */
  readonly speculative: Set<Node>;
  /** Those of them that have already replaced an entry. */
  readonly used: Set<Node>;
}

/** For each node that an override made, the one that it replaced. */
type Predecessors = Map<Node, Node | undefined>;

/** The node that gives `key` its lifetime. */
function nodeBehind(key: unknown, env: Env): Node | undefined {
  const [node, form] = [env.find(key), formOf(key)];
  if (node) return node;
  if (form === 'optional') return nodeBehind(baseOf(key), env);
  // A collection is gathered anew for each use, and may hold scoped entries.
  const isCollection = form?.endsWith('Of') && form !== 'settingsOf';
  return isCollection ? new Node(key, 'collection', 'transient', env) : undefined;
}

/** A singleton only if all that it replaced, and all behind their plain aliases, are singletons. */
function lifetimeOf(node: Node, predecessors: Predecessors): Lifetime {
  const chain = new Set<Node | undefined>([node]);
  for (const one of chain) {
    if (!one) continue;
    if (one.kind === 'key' && one.lifetime === 'transient')
      chain.add(nodeBehind(one.binding!.needs![0], one.env));
    else if (one.lifetime !== 'singleton') return one.lifetime;
    chain.add(predecessors.get(one));
  }
  return 'singleton';
}

/** An `override` keeps the old lifetime, or else all requests would share what was each one's own. */
const keepsLifetime = ({ binding, kind }: Node): boolean =>
  binding!.replaces && !binding!.lifetime && kind !== 'value' && kind !== 'key';

/** Puts `binding` in the place of each entry that is built from its class. */
function replaceEntries(binding: Binding, lists: readonly Node[][], own?: Env): boolean {
  const fresh = new Map<Node, Node>();
  for (const list of lists) {
    list.forEach((old, i) => {
      const entry = old.binding!;
      if (old.kind !== 'class' || old.make !== binding.key || entry.installed.overriding) return;
      // Or the order of two modules would decide. The `overrides` option comes after both.
      if (entry.replaces && !binding.installed.overriding) return;
      if (!fresh.has(old)) fresh.set(old, nodeFor(binding.inPlaceOf(entry), own ?? old.env));
      const node = (list[i] = fresh.get(old)!);
      if (keepsLifetime(node)) node.lifetime = old.lifetime;
    });
  }
  return fresh.size > 0;
}

/** `named(key, 'default')`, if `key` is only its alias. Then the two are one thing. */
function instanceOf(key: unknown, root: Env): unknown {
  const [alias, instance] = [root.find(key), named(key as Key, 'default')];
  return alias?.kind === 'key' && alias.binding!.needs![0] === instance ? instance : undefined;
}

/** The overrides that count: those of the `overrides` option, and one module's for each other key. */
function winners(all: Binding[], root: Env, findings: Findings): Binding[] {
  const keysOf = ({ key, needs }: Binding): unknown[] => {
    const instance = instanceOf(key, root);
    return instance && !needs?.includes(instance) ? [key, instance] : [key];
  };
  const strong = all.filter(({ installed }) => installed.overriding);
  const taken = new Map<unknown, Binding>();
  for (const binding of strong.filter(({ verb }) => verb === 'bind'))
    for (const key of keysOf(binding)) taken.set(key, binding);
  const weak = all.filter((binding) => {
    if (binding.installed.overriding) return false;
    const keys = keysOf(binding);
    const rival = keys.map((key) => taken.get(key)).find(Boolean);
    if (!rival) for (const key of keys) taken.set(key, binding);
    else if (!rival.installed.overriding) findings.duplicate(nameOf(binding.key), rival, binding);
    return !rival;
  });
  return [...weak, ...strong];
}

/** Replaces each overridden key wherever it is bound. */
export function override(all: Binding[], declared: Declared, findings: Findings): Overridden {
  const root = declared.envs[0]!;
  const overrides = winners(all, root, findings);
  const predecessors: Predecessors = new Map();
  const result: Overridden = { replaced: new Map(), speculative: new Set(), used: new Set() };
  for (const binding of overrides) {
    let { key } = binding;
    if (binding.verb === 'putIn') {
      const entries = declared.mapEntriesOf(key);
      const at = entries.findIndex((node) => node.binding!.mapKey === binding.mapKey);
      if (at < 0) findings.unusedOverride(binding);
      else entries[at] = nodeFor(binding, entries[at]!.env);
      continue;
    }
    // The real instance must not start, unless an override still speaks of it.
    const instance = instanceOf(key, root);
    const spoken = (other: Binding): boolean =>
      other.key === instance || !!other.needs?.includes(instance);
    result.replaced.set(key, binding);
    if (instance && !overrides.some(spoken)) result.replaced.set((key = instance), binding);

    // A private module's override needs what that module sees, and not what the old binding saw.
    const { inside } = binding.installed;
    const own = inside && declared.envOf(inside);
    const wasEntry = replaceEntries(binding, declared.lists, own);
    const fresh = new Map<Node, Node>();
    for (const { bound } of declared.envs) {
      const old = bound.get(key);
      if (!old) continue;
      if (!fresh.has(old)) fresh.set(old, nodeFor(binding, own ?? old.env, key));
      bound.set(key, fresh.get(old)!);
      predecessors.set(fresh.get(old)!, old);
    }
    if (fresh.size) continue;
    const node = nodeFor(binding, own ?? root, key);
    predecessors.set(node, nodeBehind(key, root));
    const derived = !['key', 'named', undefined].includes(formOf(key));
    if (wasEntry) result.used.add(node);
    if (derived || wasEntry || bindsItself(key)) result.speculative.add(node);
    else if (!root.parent?.find(key)) {
      findings.unusedOverride(binding);
      continue;
    }
    root.bound.set(key, node);
    // A parent's alias leads to the parent's instance, so a child needs an alias of its own.
    const base = formOf(key) === 'named' && baseOf(key);
    if (base && !root.bound.has(base) && instanceOf(base, root) === key)
      root.bound.set(base, nodeFor(root.find(base)!.binding!, root));
  }
  // Last, and all read before any is set, so that the order of the overrides decides nothing.
  const heirs = [...predecessors.keys()].filter(keepsLifetime);
  const lifetimes = heirs.map((node) => lifetimeOf(node, predecessors));
  heirs.forEach((node, i) => (node.lifetime = lifetimes[i]!));
  return result;
}
