// A process that is killed while PGlite first fills a folder leaves files that could never be opened.
// So a new database is made in the subfolder DRAFT, which is renamed WHOLE once it is complete. Its
// entries then move up, with PG_VERSION last, since that file is what says that a database is there.
// A start that finds DRAFT begins again, and one that finds WHOLE goes on moving. Those two
// subfolders and an empty marker are all that is ever deleted, and nothing is overwritten.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { TenonError } from '@tenon/core/kit';
import { tryLock } from '../process-lock.js';

const DRAFT = 'tenon-new-database.part';
const WHOLE = 'tenon-new-database';
const VERSION = 'PG_VERSION';
/** Version 0.1.0 filled the folder itself, and kept this empty file there until it was done. */
const MARKER = 'tenon-unfinished';

/** PGlite has no lock of its own, and two processes on one folder corrupt it. */
export async function lockFolder(dir: string, name: string): Promise<() => Promise<void>> {
  mkdirSync(dir, { recursive: true });
  const unlock = await tryLock(dir);
  if (unlock) return unlock;
  throw new TenonError(
    'SQL_DATA_LOCKED',
    `${name} cannot open ${dir}: another process has this data folder open. Stop that process, or use another folder.`,
  );
}

/** Sees that `dir` holds a database. If it has none, `create` makes one in the folder it is given. */
export async function ensureDatabase(
  dir: string,
  create: (dir: string) => Promise<void>,
): Promise<void> {
  const has = (entry: string): boolean => existsSync(join(dir, entry));
  const remove = (entry: string): void =>
    rmSync(join(dir, entry), { recursive: true, force: true });
  const halfMade = has(MARKER) && !(has(VERSION) && has('global/pg_control'));
  remove(DRAFT);
  if (halfMade || !has(VERSION)) {
    if (!has(join(WHOLE, VERSION))) {
      remove(WHOLE);
      await create(join(dir, DRAFT));
      renameSync(join(dir, DRAFT), join(dir, WHOLE));
    }
    const entries = readdirSync(join(dir, WHOLE)).filter((entry) => entry !== VERSION);
    entries.push(VERSION);
    const inTheWay = entries.filter(has);
    if (inTheWay.length && !halfMade) {
      throw new Error(
        `it has ${inTheWay.join(', ')} but no ${VERSION}, so it holds only part of a database. Restore the rest, or move those away to start an empty one.`,
      );
    }
    if (inTheWay.length) move(inTheWay, dir, mkdtempSync(join(dir, 'tenon-set-aside-')));
    move(entries, join(dir, WHOLE), dir);
  }
  remove(WHOLE);
  remove(MARKER);
}

function move(entries: readonly string[], from: string, to: string): void {
  for (const entry of entries) renameSync(join(from, entry), join(to, entry));
}
