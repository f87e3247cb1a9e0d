import { edgesOf, type Node } from './node.js';

/** Whether the objects of a checked node belong to a scope, or else to a child injector. */
export function contextOf(node: Node): 'scope' | 'child' | undefined {
  // A provider stays with the scope that it was made in, so what it would build counts too.
  const reached = new Set([node]);
  for (const one of reached) {
    if (one.needsScope) return 'scope';
    if (one.lifetime !== 'singleton') for (const dep of edgesOf(one)) reached.add(dep);
  }
  return node.env.level ? 'child' : undefined;
}
