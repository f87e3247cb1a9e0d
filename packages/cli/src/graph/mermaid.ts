import type { Graph, GraphNode } from '@tenon/core';
import { COLORS, groupsOf, labelOf, lookOf } from './looks.js';

const BRACKETS = { class: ['[', ']'], value: ['[/', '/]'], key: ['([', '])'] };
const ARROWS = { dependency: '-->', binding: '==>', provider: '-.->' };

const quote = (text: string): string =>
  `"${text.replace(/["#&<>`\p{Cc}]/gu, (one) => `#${one.charCodeAt(0)};`)}"`;

// "class" is one of Mermaid's own words, so the styles have a suffix.
function nodeLine(node: GraphNode): string {
  const look = lookOf(node);
  const [open, close] = BRACKETS[look];
  return `n${node.id}${open}${quote(labelOf(node))}${close}:::${look}Look`;
}

export function toMermaid(graph: Graph): string {
  const groups = [...groupsOf(graph)].flatMap(([module, nodes], i) =>
    module === undefined
      ? nodes.map(nodeLine)
      : [`subgraph m${i}[${quote(module)}]`, ...nodes.map((node) => `  ${nodeLine(node)}`), 'end'],
  );
  const edges = graph.edges.map(({ from, to, kind }) => `n${from} ${ARROWS[kind]} n${to}`);
  const styles = Object.entries(COLORS).map(
    ([look, { fill, stroke }]) => `classDef ${look}Look fill:${fill},stroke:${stroke},color:#000`,
  );
  return ['flowchart LR', ...groups, ...edges, ...styles].join('\n  ');
}
