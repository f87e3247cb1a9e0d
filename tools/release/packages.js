import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../build/step.js';

export { root };

/** Each published package, with the entry points that hold code. */
export const packages = readdirSync(join(root, 'packages')).map((name) => {
  const folder = join(root, 'packages', name);
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const entries = Object.entries(manifest.exports)
    .filter(([, target]) => target.types)
    .map(([subpath, { types }]) => ({ path: name + subpath.slice(1), types: join(folder, types) }));
  return { name, folder, manifest, entries };
});

export const byName = (name) => packages.find(({ manifest }) => manifest.name === name);

/** The packages of Tenon that a manifest needs, each with its range. */
export const tenonRangesOf = ({ dependencies, peerDependencies }) =>
  Object.entries({ ...dependencies, ...peerDependencies }).filter(([name]) => byName(name));

/** These packages and all that they need, each after its needs. */
export function withNeeds(some) {
  const needs = (one) => tenonRangesOf(one.manifest).map(([name]) => byName(name));
  return [...new Set(some.flatMap((one) => [...withNeeds(needs(one)), one]))];
}
