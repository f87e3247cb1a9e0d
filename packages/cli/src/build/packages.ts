import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { manifestIn, type Manifest } from '../project/manifest.js';
import { slashed, upwards } from '../project/paths.js';
import type { Output } from './output.js';
import { looksPrivate } from '../project/private-files.js';
import { filesUnder } from './walk.js';

// These find files of their own as they run, though they have no native part.
const READ_THEMSELVES = [
  'mongodb',
  'bullmq',
  '@fastify/swagger-ui',
  '@bull-board/api',
  '@bull-board/fastify',
];

export const PGLITE = '@electric-sql/pglite';

export const packageNameOf = (specifier: string): string =>
  specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');

/** The real folder of a package, as Node would find it from `from`. */
export function findPackage(name: string, from: string): string | undefined {
  const found = upwards(from)
    .map((folder) => join(folder, 'node_modules', name))
    .find((folder) => existsSync(join(folder, 'package.json')));
  return found && realpathSync(found);
}

/** A module must share the bundle's core, so it is never copied whole. */
export const usesCore = ({ name, peerDependencies }: Manifest): boolean =>
  name?.startsWith('@tenon/') || '@tenon/core' in { ...peerDependencies };

/** Whether a package would break in a bundle: it, or its part for this platform, is not all code. */
export function needsItsFiles(folder: string): boolean {
  const manifest = manifestIn(folder)!;
  if (usesCore(manifest)) return false;
  if (READ_THEMSELVES.includes(manifest.name)) return true;
  const forPlatform = (name: string): boolean => {
    const part = findPackage(name, folder);
    return part !== undefined && 'os' in manifestIn(part)!;
  };
  return (
    Object.keys(manifest.optionalDependencies ?? {}).some(forPlatform) ||
    filesUnder(folder).some((file) => /(\.node|\.wasm|binding\.gyp)$/.test(file))
  );
}

/** Lays out these packages and all that they depend on, as a `node_modules` with no links. */
export function copiesOf(packages: ReadonlyMap<string, string>, omit: readonly string[]): Output {
  const output: Output = new Map();
  const placed = new Map([...packages].map(([name, folder]) => [`node_modules/${name}`, folder]));
  for (const [place, folder] of placed) {
    // A linked folder is a place of work, which a published package is not.
    const linked = !/[\\/]node_modules[\\/]/.test(folder);
    for (const from of filesUnder(folder, (one) => linked && one !== folder && looksPrivate(one)))
      output.set(`${place}/${slashed(folder, from)}`, { from });
    const { dependencies, optionalDependencies, peerDependencies } = manifestIn(folder)!;
    const names = Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
    for (const name of names) {
      const needed = findPackage(name, folder);
      if (!needed || omit.includes(name)) continue;
      const nearest = upwards(place)
        .map((above) => `${above}/node_modules/${name}`.replace(/^\.\//, ''))
        .find((one) => placed.has(one));
      if (!nearest) placed.set(`node_modules/${name}`, needed);
      else if (placed.get(nearest) !== needed) placed.set(`${place}/node_modules/${name}`, needed);
    }
  }
  return output;
}
