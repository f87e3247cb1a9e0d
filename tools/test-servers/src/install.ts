import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

export interface Software {
  readonly name: string;
  readonly binaries: readonly string[];
  /** The Debian packages that bring those binaries. Empty where Debian has none. */
  readonly packages: readonly string[];
  /** The conda-forge packages that bring them, each pinned: `mongodb=8.0.23`. */
  readonly conda?: readonly string[];
  /** A variable that names a running server to use instead. */
  readonly variable?: string;
  /** Folders to search before PATH. */
  readonly folders?: () => string[];
  /** Tells this software from another that has a binary of the same name. */
  readonly accepts?: (path: string) => boolean;
}

export const isRoot = process.getuid?.() === 0;

const inFolders = (folders: string[], binary: string): string[] =>
  folders.map((folder) => join(folder, binary)).filter((path) => existsSync(path));

const systemFolders = (): string[] => [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];

const onPath = (binary: string): string | undefined => inFolders(systemFolders(), binary)[0];

/** Outside the workspace, so that every clone shares one download. */
function condaPrefix(conda: readonly string[]): string {
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  return join(cache, 'tenon-test-servers', conda.join('+').replace(/[^\w.+]/g, '-'));
}

// Written last, so that an install that is under way or was cut short is never used.
const COMPLETE = '.complete';

export function findBinary(software: Software, binary: string): string | undefined {
  const prefix = software.conda && condaPrefix(software.conda);
  const folders = [
    ...(software.folders?.() ?? []),
    ...systemFolders(),
    ...(prefix && existsSync(join(prefix, COMPLETE)) ? [join(prefix, 'bin')] : []),
  ];
  return inFolders(folders, binary).find((path) => software.accepts?.(path) ?? true);
}

/** Test files run in parallel, and installers do not wait their turn by themselves. */
function runInTurn(installer: string, command: string[]): void {
  const lock = onPath('flock') ? ['flock', join(tmpdir(), `tenon-${installer}.lock`)] : [];
  const [program, ...args] = [...lock, ...command];
  const { status, stderr } = spawnSync(program!, args, {
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  if (status !== 0) console.warn(`${installer} failed: ${stderr}`);
}

function installFromDebian(name: string, packages: readonly string[]): void {
  console.warn(`${name} is missing: installing the Debian packages ${packages.join(', ')}.`);
  for (const args of [['update'], ['install', '-y', '--no-install-recommends', ...packages]]) {
    runInTurn('apt', ['apt-get', '-qq', ...args]);
  }
}

function installFromConda(name: string, conda: readonly string[]): void {
  const prefix = condaPrefix(conda);
  console.warn(`${name} is missing: installing ${conda.join(', ')} from conda-forge in ${prefix}.`);
  // The mark is read under the lock, since the file that held it before may have done the work.
  const script = `prefix=$1; shift; test -e "$prefix/${COMPLETE}" || {
    rm -rf "$prefix" &&
    micromamba create -q -y -p "$prefix" --override-channels -c conda-forge "$@" &&
    touch "$prefix/${COMPLETE}"; }`;
  runInTurn('micromamba', ['sh', '-c', script, 'sh', prefix, ...conda]);
}

const tried = new Set<string>();

/** Whether the binaries are there, after an install from Debian as root, or with micromamba. */
export function obtain(software: Software): boolean {
  const { name, binaries, packages, conda } = software;
  const installed = (): boolean => binaries.every((binary) => findBinary(software, binary));
  if (installed()) return true;
  if (tried.has(name)) return false;
  tried.add(name);
  if (packages.length > 0 && isRoot && onPath('apt-get')) installFromDebian(name, packages);
  if (conda && !installed() && onPath('micromamba')) installFromConda(name, conda);
  return installed();
}

/**
 * Whether a suite can have this software, installing it where it can:
 * `describe.skipIf(!available(postgres))`. Under `CI=true` it throws rather than skip what Debian
 * has. What only conda-forge has is skipped there too, since a machine may lack micromamba.
 */
export function available(software: Software): boolean {
  const { name, packages, conda, variable } = software;
  if ((variable && process.env[variable]) || obtain(software)) return true;

  const ways = [
    packages.length > 0 && `run "sudo apt-get install ${packages.join(' ')}"`,
    conda && `put ${software.binaries.join(' and ')} or micromamba on PATH`,
    variable && `set ${variable}`,
  ];
  const notice = `${name} is missing: ${ways.filter(Boolean).join(', or ')}.`;
  if (process.env.CI === 'true' && packages.length > 0) throw new Error(notice);
  console.warn(`Skipping: ${notice}`);
  return false;
}
