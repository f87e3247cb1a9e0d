import { key } from '../keys.js';
import { edgesOf, type Node } from './node.js';

/** The key that is public as `Injector`. */
export const injectorKey = key('Injector');

/** Whether the objects of a checked node belong to a scope, or else to a child injector. */
export function contextOf(node: Node): 'scope' | 'child' | undefined {
  // A singleton is built outside every scope. Any other constructor may read the current one through
  // a provider or the injector, even one that a singleton holds.
  const reached = new Set(node.lifetime === 'singleton' ? [] : [node]);
  for (const one of reached) {
    if (one.needsScope || one.key === injectorKey) return 'scope';
    for (const dep of edgesOf(one)) reached.add(dep);
  }
  return node.env.level ? 'child' : undefined;
}
