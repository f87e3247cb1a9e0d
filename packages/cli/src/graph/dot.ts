import type { Graph, GraphNode } from '@tenon/core';
import { COLORS, groupsOf, labelOf, lookOf } from './looks.js';

const SHAPES = {
  class: 'shape=box, style=filled',
  value: 'shape=note, style=filled',
  key: 'shape=box, style="filled,rounded"',
};
const EDGES = {
  dependency: 'color="#475569"',
  binding: 'color="#15803d", style=dashed, arrowhead=onormal',
  provider: 'color="#9333ea", style=dotted, arrowhead=odot, penwidth=1.5',
};
// Past this size, curved edges and a careful ordering take Graphviz minutes.
const LARGE = 250;

const quote = (text: string): string =>
  `"${text
    .replace(/[\\"]/g, '\\$&')
    .replaceAll('&', '&amp;')
    .replace(/\p{Cc}/gu, ' ')}"`;

function nodeLine(node: GraphNode): string {
  const look = lookOf(node);
  const { fill, stroke } = COLORS[look];
  return `n${node.id} [id="n${node.id}", label=${quote(labelOf(node))}, ${SHAPES[look]}, fillcolor="${fill}", color="${stroke}"];`;
}

export function toDot(graph: Graph): string {
  const lines = [
    'graph [rankdir=LR, fontname="Helvetica", fontsize=12, nodesep=0.15, ranksep=0.45, pad=0.2];',
    'node [fontname="Helvetica", fontsize=11, height=0.3, margin="0.14,0.04"];',
    'edge [arrowsize=0.7];',
  ];
  if (graph.nodes.length > LARGE) lines.push('graph [layout=osage, splines=line, pack=16];');
  [...groupsOf(graph)].forEach(([module, nodes], i) => {
    if (module === undefined) return lines.push(...nodes.map(nodeLine));
    const frame = `label=${quote(module)}; labeljust=l; style="filled,rounded"; color="#cbd5e1"; fillcolor="#f8fafc";`;
    return lines.push(
      `subgraph cluster_${i} {`,
      `  ${frame}`,
      ...nodes.map((node) => `  ${nodeLine(node)}`),
      '}',
    );
  });
  graph.edges.forEach(({ from, to, kind }, i) =>
    lines.push(`n${from} -> n${to} [id="e${i}", ${EDGES[kind]}];`),
  );
  return `digraph tenon {\n${lines.map((line) => `  ${line}\n`).join('')}}`;
}
