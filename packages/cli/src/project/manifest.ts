import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { TenonError } from '@tenon/core';
import { decodeText } from '@tenon/core/kit';

export interface Manifest {
  name: string;
  version: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
  peerDependenciesMeta?: Record<string, { optional?: boolean }>;
  packageManager?: string;
  workspaces?: string[] | { packages?: string[] };
  tenon?: { files?: string[]; omit?: string[] };
}

export const cliFolder = join(import.meta.dirname, '../..');

export function manifestIn(folder: string): Manifest | undefined {
  const path = join(folder, 'package.json');
  return existsSync(path)
    ? (JSON.parse(decodeText(readFileSync(path), path)) as Manifest)
    : undefined;
}

/** What a project lists, for development or not. */
export function listedIn(folder: string): Record<string, string> {
  const manifest = manifestIn(folder);
  return { ...manifest?.devDependencies, ...manifest?.dependencies };
}

/** A list under `tenon` in a project's `package.json`. */
export function buildList(folder: string, name: 'files' | 'omit'): string[] {
  const list = manifestIn(folder)?.tenon?.[name] ?? [];
  if (Array.isArray(list) && list.every((one) => typeof one === 'string')) return list;
  throw new TenonError('BUILD_FAILED', `tenon.${name} in package.json must be a list of names.`);
}

export const requiredPeers = ({
  peerDependencies = {},
  peerDependenciesMeta = {},
}: Manifest): [name: string, range: string][] =>
  Object.entries(peerDependencies).filter(([name]) => !peerDependenciesMeta[name]?.optional);
