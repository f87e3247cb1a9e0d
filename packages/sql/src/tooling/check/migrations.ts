import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { CheckContext } from '@tenon/core/kit';
import type { Dialect } from '../../database.js';
import { readMigrations, type MigrationFile } from '../../migrations/files.js';
import { folderOf } from '../../migrations/folder.js';
import { parseMigration, Unrunnable } from '../../migrations/parse.js';
import type { Settings } from '../../settings.js';
import { engineOf } from '../../url/engines.js';

/** One of an app's databases, with what is needed to find its files. */
export interface Configured {
  readonly name: string;
  readonly root: string;
  readonly all: Record<string, Settings>;
}

export const dialectOf = (url: string): Dialect => engineOf(url)!.dialect;

export const migrationsOf = ({ name, root, all }: Configured): Promise<MigrationFile[]> =>
  readMigrations(folderOf(name, root, all));

/** Reads and splits each migration, as a start would. Tells whether all of them are sound. */
export async function checkMigrations(db: Configured, context: CheckContext): Promise<boolean> {
  const files = await context.attempt(() => migrationsOf(db));
  let sound = !!files;
  if (sound && !existsSync(folderOf(db.name, db.root, db.all).dir)) await warnOfStrays(db, context);
  for (const { text, file } of files ?? []) {
    const dialect = dialectOf(db.all[db.name]!.url);
    context.count('migrations');
    const read = (): boolean => {
      try {
        parseMigration(text, file, dialect);
      } catch (error) {
        if (!(error instanceof Unrunnable)) throw error;
        const hint = 'A database that has not applied this file will refuse it.';
        const { code, line, fault } = error;
        context.warn({ code, message: `This statement ${fault}.`, file, line, hint });
      }
      return true;
    };
    if (!(await context.attempt(read, file))) sound = false;
  }
  return sound;
}

/** These folders may be another tool's, so a start passes over them. */
async function warnOfStrays(db: Configured, context: CheckContext): Promise<void> {
  const read = [...folderOf(db.name, db.root, db.all).allDirs.values()];
  const folders = ['.', 'conf', 'config', 'src', 'db'].flatMap((above) =>
    ['evolutions', 'migrations'].flatMap((kind) =>
      [db.name, '.'].map((below) => resolve(db.root, above, kind, below)),
    ),
  );
  for (const file of folders.filter((one) => !read.includes(one))) {
    if (!(await readdir(file).catch(() => [])).some((name) => /\.sql$/i.test(name))) continue;
    const message = `This folder holds SQL files, but migrations are read from conf/evolutions/${db.name}.`;
    const hint = `Move them, or set db.${db.name}.migrations.dir. If they are not this database's, make that folder and leave it empty.`;
    context.warn({ code: 'MIGRATION_INVALID', message, file, hint });
  }
}
