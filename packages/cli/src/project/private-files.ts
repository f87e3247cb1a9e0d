// What no build may carry: secrets, and what the app has written.
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { LoadedConfig } from '@tenon/config';
import { isWithin, upwards } from './paths.js';
import { configOf, textsOf } from './settings.js';

const PRIVATE =
  /^\.(?!well-known$)|\.env(\.(local|bak|dev|test|prod|development|staging|production))*$|\.(db|sqlite3?)(-wal|-shm|-journal)?$/;

/** Whether a file is hidden or holds variables, or a file or folder is a database. */
export function looksPrivate(path: string): boolean {
  return PRIVATE.test(basename(path)) || existsSync(join(path, 'PG_VERSION'));
}

/** Whether a file is a key store, or holds a private key in PEM as a service account's does. */
export function holdsKey(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return (
    !!stats?.isFile() &&
    stats.size < 2 ** 16 &&
    (/\.(p12|pfx|jks)$/i.test(path) ||
      /-----BEGIN [A-Z ]*PRIVATE KEY/.test(readFileSync(path, 'latin1')))
  );
}

/** The places where a setting has the app write, if it is such a setting. */
function dataPathsOf([path, text]: [string, string]): string[] {
  if (/^storage\..*\.dir$/.test(path)) return [text];
  if (text.startsWith('file:///')) return [fileURLToPath(text)];
  const [, scheme, place] = /^(pglite|sqlite|file):(?:\/\/)?(.+)/.exec(text) ?? [];
  if (!place) return [];
  return scheme === 'sqlite' ? ['', '-wal', '-shm', '-journal'].map((end) => place + end) : [place];
}

/** The files that variables such as `DB_PASSWORD_FILE` name, and whose text is in the config. */
function secretFilesOf(root: string, { dotenv, values }: LoadedConfig): string[] {
  return Object.entries({ ...dotenv, ...process.env }).flatMap(([name, file]) => {
    if (!file || !name.endsWith('_FILE')) return [];
    const path = resolve(root, file);
    if (!isWithin(root, path) || !statSync(path, { throwIfNoEntry: false })?.isFile()) return [];
    const secret = readFileSync(path, 'utf8').trim();
    return textsOf(values).some(([, text]) => text.includes(secret)) ? [path] : [];
  });
}

const realOf = (path: string): string => (existsSync(path) ? realpathSync(path) : path);

// Any mode may have run here, with or without the shell's variables.
async function everyConfig(root: string): Promise<LoadedConfig[]> {
  const loads = (['prod', 'dev', 'test'] as const).flatMap((mode) => [
    configOf(root, mode),
    configOf(root, mode, {}),
  ]);
  return (await Promise.allSettled(loads)).flatMap((one) =>
    one.status === 'fulfilled' ? [one.value] : [],
  );
}

/** The places that a config has the app write to. */
export const dataPlacesOf = (root: string, { values }: LoadedConfig): string[] =>
  textsOf(values)
    .flatMap(dataPathsOf)
    .map((path) => resolve(root, path));

/** Gives the test of whether a path in the app's folder must stay out of its build. */
export async function privacyOf(root: string, out: string): Promise<(path: string) => boolean> {
  const named = (await everyConfig(root)).flatMap((config) => [
    ...dataPlacesOf(root, config),
    ...secretFilesOf(root, config),
  ]);
  const barred = new Set(
    ['data', 'secrets', 'conf/secrets', out, ...named].map((path) => realOf(resolve(root, path))),
  );
  // Only inside the app's folder does a hidden folder hide what it holds.
  const holds = (path: string): boolean =>
    looksPrivate(path) ||
    upwards(path)
      .filter((one) => !isWithin(one, root))
      .some((one) => barred.has(one) || (isWithin(root, one) && looksPrivate(one)));
  // A link is judged by where it leads, too.
  return (path) => holds(path) || holds(realOf(path));
}
