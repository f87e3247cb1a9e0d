import { readdir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { nearest, TenonError } from '@tenon/core/kit';
import type { Settings } from '../settings.js';
import { isEmbedded, pathOf } from '../url/engines.js';
import { readUrl } from '../url/read.js';

/** Where one database's migrations are. */
export interface Folder {
  readonly dir: string;
  /** It is the usual folder, which an app with no migrations does not have. */
  readonly dirIsOptional: boolean;
  /** The folder of each of the app's databases, by its name. */
  readonly allDirs: ReadonlyMap<string, string>;
  /** The others that may be the same database, since a host or a folder has many spellings. */
  readonly namesakes: readonly string[];
}

function databaseName({ url }: Settings): unknown {
  if (!isEmbedded(url)) return readUrl(url).driver.database ?? '';
  const path = pathOf(url);
  return path ? basename(path) : Symbol('in memory');
}

export function folderOf(name: string, root: string, all: Record<string, Settings>): Folder {
  const dirOf = (one: string): string =>
    resolve(root, all[one]!.migrations.dir ?? `conf/evolutions/${one}`);
  const allDirs = new Map(Object.keys(all).map((one) => [one, dirOf(one)]));
  const own = databaseName(all[name]!);
  const namesakes = Object.keys(all).filter(
    (one) => one !== name && databaseName(all[one]!) === own,
  );
  return {
    dir: dirOf(name),
    dirIsOptional: all[name]!.migrations.dir === undefined,
    allDirs,
    namesakes,
  };
}

export const invalid = (message: string, cause?: unknown): TenonError =>
  new TenonError('MIGRATION_INVALID', message, cause ? { cause } : undefined);

const namesIn = (dir: string): Promise<string[]> => readdir(dir).catch(() => []);
const holdsSql = async (dir: string): Promise<boolean> =>
  (await namesIn(dir)).some((name) => /^[^.].*\.sql$/i.test(name));

/** The names of the folder's files. SQL that is close by, but would never be read, is refused. */
export async function listFolder({ dir, dirIsOptional, allDirs }: Folder): Promise<string[]> {
  const otherDirs = [...allDirs.values()];
  const entries = await readdir(dir, { withFileTypes: true }).catch(
    (cause: NodeJS.ErrnoException) => {
      if (dirIsOptional && cause.code === 'ENOENT') return undefined;
      throw invalid(`The migrations folder ${dir} cannot be read (${cause.code}).`, cause);
    },
  );
  if (!entries) {
    for (const near of await nearMisses(dir)) {
      if (otherDirs.includes(near) || !(await holdsSql(near))) continue;
      throw invalid(
        `${near} holds SQL files, but migrations are read from ${dir}. Move them there, or set migrations.dir. If they are not this database's, make that folder and leave it empty.`,
      );
    }
    return [];
  }
  for (const { name } of entries.filter((entry) => entry.isDirectory())) {
    const inner = join(dir, name);
    if (!/^V?\d/i.test(name) || otherDirs.includes(inner) || !(await holdsSql(inner))) continue;
    throw invalid(
      `${inner} is a folder, so its SQL would never run. Make it one numbered file in ${dir}.`,
    );
  }
  return entries.filter((entry) => !entry.isDirectory()).map(({ name }) => name);
}

/** Folders that may have been meant as `conf/evolutions/<name>`. */
async function nearMisses(dir: string): Promise<string[]> {
  const [name, parent] = [basename(dir), dirname(dir)];
  const alike = (wanted: string) => (found: string) =>
    found.toLowerCase() === wanted.toLowerCase() || !!nearest(found, [wanted]);
  // Names such as db1 and db2 are alike, but each may be a database of some environment.
  const sameName =
    name === 'default'
      ? alike(name)
      : (found: string) => found.toLowerCase() === name.toLowerCase();
  const conf = dirname(parent);
  const parents = (await namesIn(conf))
    .filter(alike(basename(parent)))
    .map((one) => join(conf, one));
  const found: string[] = [];
  for (const one of parents) {
    if (name === 'default') found.push(one);
    found.push(...(await namesIn(one)).filter(sameName).map((child) => join(one, child)));
  }
  return found;
}
