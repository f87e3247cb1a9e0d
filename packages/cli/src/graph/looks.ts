import type { Graph, GraphNode } from '@tenon/core';

export type Look = 'class' | 'value' | 'key';

/** A key is anything that leads elsewhere or is computed: an alias, a factory, a seed, a collection. */
export const lookOf = ({ kind }: GraphNode): Look =>
  kind === 'class' || kind === 'value' ? kind : 'key';

export const COLORS: Record<Look, { fill: string; stroke: string }> = {
  class: { fill: '#dbeafe', stroke: '#2563eb' },
  value: { fill: '#fef3c7', stroke: '#b45309' },
  key: { fill: '#dcfce7', stroke: '#15803d' },
};

export const labelOf = ({ name, lifetime, kind }: GraphNode): string =>
  lifetime === 'singleton' || kind === 'key' || kind === 'collection'
    ? name
    : `${name} [${lifetime}]`;

/** Nodes by module. Those that no module binds come under `undefined`. */
export function groupsOf({ nodes }: Graph): Map<string | undefined, GraphNode[]> {
  const groups = new Map<string | undefined, GraphNode[]>();
  for (const node of nodes) {
    if (!groups.get(node.module)?.push(node)) groups.set(node.module, [node]);
  }
  return groups;
}
