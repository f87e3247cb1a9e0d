// Where a project gets Tenon's packages: where it got those that it has, or where this command did.
import { join, resolve } from 'node:path';
import { findPackage } from '../build/packages.js';
import { usageError } from '../command.js';
import { cliFolder, listedIn, manifestIn, type Manifest } from './manifest.js';
import { upwards } from './paths.js';
import {
  checkedRegistry,
  configuredIn,
  isDefaultChosen,
  isPublic,
  newestIn,
  originOf,
} from './registry.js';
import {
  hasTarballs,
  manifestOfTarball,
  tarballFolder,
  tarballSpec,
  vendorOf,
} from './tarballs.js';

export type Source =
  | { readonly kind: 'tarballs' | 'git' }
  | {
      readonly kind: 'registry';
      readonly url: string;
      /** Whether the command line named it. */
      readonly given: boolean;
      /** The folder whose settings hold the credentials. */
      readonly cwd: string;
    };

/** A package, and what `package.json` lists it as. An install from git lists none. */
export interface Offer {
  readonly manifest: Manifest;
  readonly spec: string | undefined;
}

const isInstalled = (folder: string): boolean => /[\\/]node_modules[\\/]/.test(folder);
const bundled = (root: string, name: string): Manifest | undefined =>
  manifestIn(join(root, 'node_modules/tenon/node_modules', name));

/** How a folder's own `package.json` gets Tenon. Packages that it links to are packed. */
function kindOf(folder: string): Source['kind'] | undefined {
  if (bundled(folder, '@tenon/core')) return 'git';
  if (tarballFolder(folder)) return 'tarballs';
  const ours = Object.entries(listedIn(folder)).filter(([name]) =>
    /^(@tenon\/|create-tenon$)/.test(name),
  );
  if (!ours.length) return undefined;
  const isRegistered = ([name, spec]: [string, string]): boolean => {
    const found = findPackage(name, folder);
    return /^(catalog:.*|[^:/]*)$/.test(spec) && (!found || isInstalled(found));
  };
  return ours.every(isRegistered) ? 'registry' : 'tarballs';
}

const registry = (url: string, cwd: string, given = false): Source => ({
  kind: 'registry',
  url,
  given,
  cwd,
});

/** For a project that has no Tenon yet, made by a command that runs in `root`. */
export function sourceForNew(root: string, project: string, given: string | undefined): Source {
  if (given !== undefined) return registry(checkedRegistry(given), root, true);
  // A workspace's members share its tarballs, since npm takes no two copies.
  if (hasTarballs(project)) return { kind: 'tarballs' };
  const owners = upwards(cliFolder).filter((one) => isInstalled(cliFolder) && !isInstalled(one));
  const model = [...upwards(root), ...owners].find(kindOf);
  // A checkout has every package beside this one, and so may a global install of tarballs.
  const packs = model ? kindOf(model) !== 'registry' : findPackage('@tenon/testing', cliFolder);
  if (packs || (!model && !isInstalled(cliFolder))) return { kind: 'tarballs' };

  // The registry for all else may be a mirror of the public one, so it comes last.
  const { scope, other } = configuredIn(root);
  const inherited = (): string | undefined =>
    model && (originOf(model) ?? configuredIn(model).scope);
  // A command that was fetched to be run has just come from the default registry.
  const isFetched = !model || /[\\/]_npx[\\/]/.test(model) || 'create-tenon' in listedIn(model);
  const fallback = isFetched || isDefaultChosen(root) ? other : undefined;
  return registry(checkedRegistry(scope ?? inherited() ?? fallback), root);
}

/** For more packages in the project at `root`. */
export function sourceOf(root: string, given: string | undefined): Source {
  const kind = kindOf(root);
  if (!kind) return sourceForNew(root, root, given);
  if (kind !== 'registry') {
    if (given === undefined) return { kind };
    throw usageError(`--registry cannot be used here: this project has Tenon from ${kind}.`);
  }
  if (given !== undefined) return registry(checkedRegistry(given), root, true);
  const { scope, other } = configuredIn(root);
  const origin = originOf(root);
  const fallback = origin ?? (isDefaultChosen(root) ? other : undefined);
  const url = scope ?? (other && !isPublic(other) ? fallback : undefined);
  return registry(checkedRegistry(url, origin), root);
}

export function offerOf(source: Source, project: string, name: string): Offer {
  if (source.kind === 'registry') {
    const manifest = newestIn(source.url, name, source.cwd);
    return { manifest, spec: `^${manifest.version}` };
  }
  const manifest = bundled(project, name);
  if (manifest) return { manifest, spec: undefined };
  const spec = tarballSpec(project, vendorOf(project), name);
  return { manifest: manifestOfTarball(resolve(project, spec.slice('file:'.length))), spec };
}
