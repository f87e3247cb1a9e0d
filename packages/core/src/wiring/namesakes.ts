import { nameOf } from '../keys.js';
import type { Env, Node } from './node.js';

/** How many intercepted nodes of one injector have each class name, and each place. */
type Counts = Record<'names' | 'places', Map<string, number>>;

// By the injector that a node belongs to, since a child may be the first to link its parent's.
const counts = new WeakMap<Env, Counts>();

const countsOf = ({ env: { top } }: Node): Counts =>
  counts.get(top) ?? counts.set(top, { names: new Map(), places: new Map() }).get(top)!;

const count = (seen: Map<string, number>, name: string): number =>
  seen.set(name, (seen.get(name) ?? 0) + 1).get(name)!;

/** The names of the private modules around a node, outermost first, then of the one that bound it. */
function modulesOf({ env, binding }: Node): string[] {
  const names = binding ? [binding.installed.module.name] : [];
  for (let at = env; at.owner !== undefined; at = at.parent!)
    if (at.owner !== names[0]) names.unshift(at.owner);
  return names;
}

/**
 * Labels the intercepted nodes whose classes share a name, alike in each process of an app. It takes
 * a batch of checked nodes. Earlier ones may be built already, so they stay as they are.
 */
export function labelNamesakes(nodes: readonly Node[]): void {
  const marked = nodes.filter(({ layers }) => layers.length);
  for (const node of marked) count(countsOf(node).names, nameOf(node.make));
  for (const node of marked) {
    const { names, places } = countsOf(node);
    if (names.get(nameOf(node.make)) === 1) continue;
    // Names come first, since they outlast a change in the order of the modules.
    const place = `${modulesOf(node).join('/')}/${node.name}`;
    node.label = `${place}/${count(places, place)}`;
  }
}
