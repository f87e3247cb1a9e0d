import { ownLogger } from '../contracts.js';
import type { Findings } from './findings.js';
import type { Node } from './node.js';

/** Finds cycles and lifetime mistakes among newly linked nodes, with an explicit stack. */
export function check(nodes: readonly Node[], findings: Findings): void {
  const path: Node[] = [];
  const next: number[] = [];
  for (const root of nodes) {
    if (root.state !== 'linked') continue;
    root.state = 'checking';
    path.push(root);
    next.push(0);
    while (path.length) {
      const node = path[path.length - 1]!;
      const dep = node.deps[next[next.length - 1]!++];
      if (!dep) {
        settle(node, findings);
        path.pop();
        next.pop();
      } else if (dep.state === 'checking') {
        findings.cycle(path.slice(path.lastIndexOf(dep)));
      } else if (dep.state === 'linked') {
        dep.state = 'checking';
        path.push(dep);
        next.push(0);
      }
    }
  }
}

const needsScope = (node: Node): boolean => node.needsScope;

function settle(node: Node, findings: Findings): void {
  node.state = 'checked';
  if (node.kind === 'key' && node.lifetime === 'transient')
    node.target = node.deps[0]?.target ?? node;
  if (node.inner) node.lifetime = node.inner.target.lifetime;
  if (node.key === ownLogger) node.lifetime = node.deps[0]?.target.lifetime ?? node.lifetime;
  const held = node.deps.find(needsScope);
  if (node.lifetime === 'singleton') {
    if (held) findings.scopeMismatch(node, held);
    return;
  }
  if (node.kind === 'async' || node.hasHooks) findings.notSingleton(node);
  node.needsScope = node.lifetime === 'scoped' || !!held;
}
