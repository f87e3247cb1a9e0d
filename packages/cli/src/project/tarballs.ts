// Without a registry that holds Tenon, a project installs it from tarballs that it keeps.
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { TenonError } from '@tenon/core';
import { nearest } from '@tenon/core/kit';
import { cliFolder, listedIn, manifestIn, type Manifest } from './manifest.js';
import { runManager } from './package-manager.js';
import { slashed, upwards } from './paths.js';
import { RECIPES } from './recipes.js';
import { homeOf } from './workspace.js';

const TARBALL = /^tenon-([a-z\d]+)-\d.*\.tgz$/;

function tarballsIn(folder: string): Map<string, string> {
  const files = existsSync(folder) ? readdirSync(folder).filter((file) => TARBALL.test(file)) : [];
  // Of several versions, the newest comes last and stays.
  files.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  return new Map(files.map((file) => [`@tenon/${TARBALL.exec(file)![1]}`, file]));
}

/** The folder of the tarball that a project installs core from, relative to the project. */
export function tarballFolder(root: string): string | undefined {
  const spec = listedIn(root)['@tenon/core'];
  return spec && /^(file:|[./]).*\.tgz$/.test(spec)
    ? dirname(spec.replace(/^file:/, ''))
    : undefined;
}

/** Where a project keeps tarballs. A workspace has one such folder, since npm takes no two copies. */
export function vendorOf(root: string): string {
  const home = tarballFolder(root) ? root : homeOf(root);
  return slashed(root, resolve(home, tarballFolder(home) ?? 'vendor')) || '.';
}

export const hasTarballs = (project: string): boolean =>
  tarballsIn(resolve(project, vendorOf(project))).has('@tenon/core');

/** Fills `folder` from the tarballs of the nearest project, or the packages beside this one. */
export function packInto(folder: string, root: string): void {
  mkdirSync(folder, { recursive: true });
  const project = [...upwards(root), ...upwards(cliFolder)].find(tarballFolder);
  const from = project ? resolve(project, tarballFolder(project)!) : folder;
  // One that is there stays, since a lock file may hold its checksum.
  const kept = tarballsIn(folder);
  for (const [name, file] of tarballsIn(from))
    if (!kept.has(name)) copyFileSync(join(from, file), join(folder, file));
  const have = tarballsIn(folder);
  const siblings = readdirSync(dirname(cliFolder)).map((name) => join(dirname(cliFolder), name));
  const wanted = siblings.filter((path) => {
    const name = manifestIn(path)?.name;
    return name?.startsWith('@tenon/') && !have.has(name);
  });
  if (wanted.length)
    runManager('npm', folder, [
      'pack',
      '--ignore-scripts',
      '--pack-destination',
      folder,
      ...wanted,
    ]);
}

export function tarballSpec(root: string, folder: string, name: string): string {
  const tarballs = tarballsIn(resolve(root, folder));
  if (tarballs.has(name)) return `file:${folder}/${tarballs.get(name)}`;
  const near = RECIPES.has(name.slice('@tenon/'.length))
    ? undefined
    : nearest(name, tarballs.keys());
  const hint = near
    ? `Did you mean ${near}?`
    : 'Run "npm pack" on it in a checkout of Tenon, and put the tarball there.';
  throw new TenonError('PACKAGE_NOT_FOUND', `${folder} has no tarball of ${name}. ${hint}`);
}

export function manifestOfTarball(path: string): Manifest {
  const tar = path.endsWith('gz') ? gunzipSync(readFileSync(path)) : Buffer.of();
  // Each entry is a 512-byte header, with its name at 0 and its octal size at 124, then its data.
  for (let at = 0, size: number; at < tar.length; at += 512 + Math.ceil(size / 512) * 512) {
    size = parseInt(tar.toString('ascii', at + 124, at + 136), 8) || 0;
    if (tar.toString('ascii', at, at + 21) === 'package/package.json\0')
      return JSON.parse(tar.toString('utf8', at + 512, at + 512 + size)) as Manifest;
  }
  throw new TenonError('PACKAGE_NOT_FOUND', `${path} is not an npm package.`);
}
