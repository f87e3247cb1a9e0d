import { ownLogger } from './contracts.js';
import { formOf, nameOf, type KeyInfo } from './keys.js';
import type { Lifetime } from './wiring/binding.js';
import { edgesOf, type Kind, type Node } from './wiring/node.js';

/** One binding, or one key that Tenon derived. */
export interface GraphNode {
  /** Its index in `nodes`, which edges refer to. */
  readonly id: number;
  /** The name used in errors: the key, with the class behind it. */
  readonly name: string;
  /** The key's own name. */
  readonly key: string;
  /** The `x` of `named(K, 'x')`. */
  readonly qualifier?: string;
  /** Where its value comes from. */
  readonly kind: Kind;
  /** How long its value lives. */
  readonly lifetime: Lifetime;
  /** Absent for self-bound classes and derived keys. */
  readonly module?: string;
  /** The file and line of the binding. */
  readonly position?: string;
}

/** One node's need of another. */
export interface GraphEdge {
  /** The `id` of the node that needs. */
  readonly from: number;
  /** The `id` of the node that is needed. */
  readonly to: number;
  /** `binding` joins a key to what it is bound to, and a collection to its entries. */
  readonly kind: 'dependency' | 'binding' | 'provider';
}

/** The wiring as plain data. It holds names only, never values. */
export interface Graph {
  /** Every binding that was linked. */
  readonly nodes: GraphNode[];
  /** What each of them needs. */
  readonly edges: GraphEdge[];
}

export function graphOf(own: Iterable<Node>): Graph {
  const ids = new Map<Node, number>();
  const edges: GraphEdge[] = [];
  const idOf = (node: Node): number => ids.get(node) ?? (ids.set(node, ids.size), ids.size - 1);
  for (const node of own) if (!node.lazy && node.key !== ownLogger) idOf(node);
  for (const [node, from] of ids) {
    for (let dep of new Set(edgesOf(node))) {
      // Lifecycle and assisted arguments are not bindings, and were never linked as such.
      if (dep.state === 'new') continue;
      // Each class has its own, and one node for each would only crowd the picture.
      if (dep.key === ownLogger) dep = dep.deps[0] ?? dep;
      const bound = node.kind === 'key' || node.kind === 'collection' || dep === node.inner;
      const kind = dep.lazy ? 'provider' : bound ? 'binding' : 'dependency';
      while (dep.lazy) dep = dep.lazy;
      edges.push({ from, to: idOf(dep), kind });
    }
  }
  const nodes = [...ids].map(([{ name, key, kind, lifetime, binding }, id]): GraphNode => ({
    id,
    name,
    key: nameOf(key),
    kind,
    lifetime,
    ...(formOf(key) === 'named' && { qualifier: (key as KeyInfo).label }),
    ...(binding && {
      module: binding.installed.module.name,
      position: binding.installed.positionOf(binding),
    }),
  }));
  return { nodes, edges };
}
