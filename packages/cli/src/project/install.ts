import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { TenonError } from '@tenon/core';
import { decodeText } from '@tenon/core/kit';
import { isOurs, Selection, sorted, tenonNeeds } from './dependencies.js';
import { savedAs } from './encoding.js';
import { listedIn, manifestIn, type Manifest } from './manifest.js';
import { managerOf, runManager } from './package-manager.js';
import { slashed } from './paths.js';
import { recordRegistry, SCOPE_SETTING, view } from './registry.js';
import type { Source } from './source.js';
import { manifestOfTarball, packInto, tarballFolder, vendorOf } from './tarballs.js';
import { workspaceOf } from './workspace.js';

function projectAt(root: string): Manifest {
  const manifest = manifestIn(root);
  if (manifest) return manifest;
  throw new TenonError(
    'NOT_A_PROJECT',
    `${root} has no package.json. Start with "tenon new app NAME".`,
  );
}

/** Runs the project's package manager, with Tenon's scope at the project's registry. */
function install(source: Source, root: string, cwd: string, args: string[]): void {
  const env = source.kind === 'registry' ? { [`npm_config_${SCOPE_SETTING}`]: source.url } : {};
  runManager(managerOf(root), cwd, args, env);
}

/** Records the registry, so that the project's other installs use it too. */
function record(source: Source, root: string): void {
  if (source.kind !== 'registry') return;
  for (const path of recordRegistry(root, managerOf(root), source.url, source.given))
    console.log(`Wrote Tenon's registry to ${slashed(root, path)}.`);
}

/** Lists what is new in `package.json`, and installs. A failure leaves the file as it was. */
function addDependencies(
  source: Source,
  root: string,
  wanted: Record<string, string>,
  replace?: string,
): void {
  const project = projectAt(root);
  const listed = listedIn(root);
  const added = Object.entries(wanted).filter(([name]) => !listed[name] || name === replace);
  if (!added.length) return;
  console.log(`Installing ${added.map(([name]) => name).join(', ')}...`);
  const path = join(root, 'package.json');
  const original = readFileSync(path);
  const indent = /^[ \t]+(?=")/m.exec(decodeText(original, path))?.[0] ?? 2;
  const dependencies = sorted({ ...project.dependencies, ...Object.fromEntries(added) });
  writeFileSync(
    path,
    savedAs(original, `${JSON.stringify({ ...project, dependencies }, null, indent)}\n`),
  );
  const manager = managerOf(root);
  try {
    // Run in a member, Yarn 1 looks for the tarballs in the wrong folder.
    const cwd = (manager === 'yarn' && workspaceOf(root)) || root;
    install(source, root, cwd, [
      'install',
      ...(manager === 'pnpm' ? ['--no-frozen-lockfile'] : []),
    ]);
  } catch (error) {
    writeFileSync(path, original);
    throw error;
  }
}

/** What the project must list for these packages of Tenon, which `other` may rest on. */
function ourDependencies(
  source: Source,
  root: string,
  names: readonly string[],
  withDrivers: (name: string) => boolean,
  other?: Manifest,
): Record<string, string> {
  projectAt(root);
  const listed = listedIn(root);
  // A package that is listed came with what it needs, from wherever the project chose.
  const wanted = [...names, '@tenon/app'].filter((name) => !listed[name] || withDrivers(name));
  if (wanted.length && source.kind === 'tarballs' && !tarballFolder(root))
    packInto(resolve(root, vendorOf(root)), root);
  const selection = new Selection(source, root);
  const found = selection.dependenciesFor(wanted, withDrivers);
  // The command that mends a conflict needs the registry too.
  record(source, root);
  selection.checkPeers(other);
  return found;
}

export function installOurs(
  source: Source,
  root: string,
  names: readonly string[],
  withDrivers: (name: string) => boolean,
): void {
  addDependencies(source, root, ourDependencies(source, root, names, withDrivers));
}

/** What the project must list before another's module, or its package manager would seek that itself. */
function needsOf(source: Source, root: string, manifest: Manifest): Record<string, string> {
  // npm looks up even an optional peer.
  const optional = source.kind === 'registry' ? [] : Object.keys(manifest.peerDependencies ?? {});
  const needs = [...tenonNeeds(manifest), ...optional.filter(isOurs)];
  if (!needs.length) return {};
  if (source.kind === 'git') {
    throw new TenonError(
      'PUBLIC_REGISTRY',
      `${manifest.name} needs ${needs[0]}, which an install from git does not offer, so it would be sought in a registry. Install Tenon from your own registry, or from tarballs.`,
    );
  }
  return ourDependencies(source, root, needs, () => false, manifest);
}

/** A linked folder would bring its own copy of core, so a folder is installed as its tarball. */
function tarballOf(root: string, path: string): string {
  if (!manifestIn(path)) return path;
  const folder = resolve(root, vendorOf(root), 'modules');
  mkdirSync(folder, { recursive: true });
  const output = runManager('npm', path, ['pack', '--pack-destination', folder]);
  const packed = join(folder, output.trim().split('\n').at(-1)!);
  // A lock file would keep the old contents of a name that it knows.
  const hash = createHash('sha256').update(readFileSync(packed)).digest('hex').slice(0, 8);
  const tarball = packed.replace(/\.tgz$/, `-${hash}.tgz`);
  renameSync(packed, tarball);
  return tarball;
}

/** Installs a module as a package manager names it, and gives the name to import it by. */
export function installOther(source: Source, root: string, spec: string): string {
  if (projectAt(root).dependencies?.[spec]) return spec;
  const local = resolve(root, spec.replace(/^file:/, ''));
  if (/^(file:|[./])|[\\/]|\.tgz$/.test(spec) && existsSync(local)) {
    const tarball = tarballOf(root, local);
    const manifest = manifestOfTarball(tarball);
    const ours = needsOf(source, root, manifest);
    addDependencies(
      source,
      root,
      { ...ours, [manifest.name]: `file:${slashed(root, tarball)}` },
      manifest.name,
    );
    return manifest.name;
  }

  const manager = managerOf(root);
  record(source, root);
  // Yarn installs no peer by itself, and npm may lack its credentials.
  const manifest =
    manager === 'yarn' || /^(workspace|link|catalog):|@workspace:/.test(spec)
      ? undefined
      : view(root, spec);
  if (manifest) addDependencies(source, root, needsOf(source, root, manifest));
  const before = projectAt(root).dependencies ?? {};
  console.log(`Installing ${spec}...`);
  install(source, root, root, ['add', ...(manager === 'yarn' ? [] : ['--save-prod']), spec]);
  // A URL does not say what the package is called, but that has just been written down.
  const after = Object.entries(projectAt(root).dependencies ?? {});
  return (
    after.find(([name, range]) => before[name] !== range)?.[0] ?? spec.replace(/(?<=.)@.*/, '')
  );
}
