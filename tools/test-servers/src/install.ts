import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

export interface Software {
  readonly name: string;
  readonly binaries: readonly string[];
  /** The Debian packages that bring those binaries. */
  readonly packages: readonly string[];
  /** A variable that names a running server to use instead. */
  readonly variable?: string;
  /** Folders to search before PATH. */
  readonly folders?: () => string[];
}

export const isRoot = process.getuid?.() === 0;

export function findBinary(software: Software, binary: string): string | undefined {
  const folders = [
    ...(software.folders?.() ?? []),
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
  ];
  return folders.map((folder) => join(folder, binary)).find((path) => existsSync(path));
}

function install({ name, packages }: Software): void {
  console.warn(`${name} is missing: installing the Debian packages ${packages.join(', ')}.`);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  // Test files run in parallel, and apt does not wait its turn by itself.
  const lock = join(tmpdir(), 'tenon-apt.lock');
  for (const args of [['update'], ['install', '-y', '--no-install-recommends', ...packages]]) {
    const { status, stderr } = spawnSync('flock', [lock, 'apt-get', '-qq', ...args], {
      env,
      encoding: 'utf8',
      maxBuffer: 2 ** 26,
    });
    if (status !== 0) console.warn(`apt-get ${args[0]} failed: ${stderr}`);
  }
}

/**
 * Whether a suite can have this software, installing it when run as root:
 * `describe.skipIf(!available(postgres))`. Under `CI=true` it throws rather than skip.
 */
export function available(software: Software): boolean {
  const installed = (): boolean =>
    software.binaries.every((binary) => findBinary(software, binary));
  if ((software.variable && process.env[software.variable]) || installed()) return true;
  if (isRoot && findBinary(software, 'apt-get')) install(software);
  if (installed()) return true;

  const other = software.variable ? `, or set ${software.variable}` : '';
  const notice = `${software.name} is missing. Run "sudo apt-get install ${software.packages.join(' ')}"${other}.`;
  if (process.env.CI === 'true') throw new Error(notice);
  console.warn(`Skipping: ${notice}`);
  return false;
}
