import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { decodeText, messageOf, TenonError } from '@tenon/core/kit';
import { invalid, listFolder, type Folder } from './folder.js';

export interface MigrationFile {
  readonly id: number;
  readonly file: string;
  readonly text: string;
  readonly hash: string;
}

const NAME = /^(?:(\d+)(?:[-_ ].*)?|V(\d+)(?:__.*)?)\.sql$/i;
/** Files of other tools, which would do harm or nothing if they ran in order of their number. */
const FOREIGN: [RegExp, string][] = [
  [
    /^[\dV].*(\.(up|down|undo|rollback)|\d[-_](down|undo|rollback))\.sql$|^U\d+__/i,
    'holds half of a migration. Put both halves in one file, under "-- !Ups" and "-- !Downs"',
  ],
  [/^R__/i, 'is a repeatable migration, and those are not supported. Give it the next number'],
  [
    /^V?\d+[._]\d+(__|\.sql$)/i,
    'has a version with several parts. Number the files 1, 2, 3 and so on',
  ],
];
/** What editors, merges and people add to a name, so that the file is not read. */
const SET_ASIDE = /(~|\.(bak|orig|rej|swp|tmp|old|off|disabled|skip|conf|md))$/i;

/** The number in a file's name, or `undefined` for a file that is no migration. */
function numberOf(dir: string, name: string): number | undefined {
  // Play starts at 1, and projects keep in 0.sql what they run by hand.
  if (!/^[^.].*\.sql$/i.test(name) || /^0+\.sql$/i.test(name)) return undefined;
  const fault = FOREIGN.find(([pattern]) => pattern.test(name))?.[1];
  if (fault) throw invalid(`${join(dir, name)} ${fault}.`);
  const [, plain, flyway] = NAME.exec(name) ?? [];
  const id = Number(plain ?? flyway);
  if (id > 0) return id;
  throw invalid(
    `${join(dir, name)} must be named by a number from 1: 1.sql, 001_init.sql or V1__init.sql.`,
  );
}

/** Reads `1.sql`, `002_loans.sql`, `V3__fines.sql` and so on, and refuses a gap in the numbers. */
export async function readMigrations(folder: Folder): Promise<MigrationFile[]> {
  const { dir } = folder;
  const names = await listFolder(folder);
  const numbered = names
    .map((name) => ({ id: numberOf(dir, name)!, file: join(dir, name) }))
    .filter(({ id }) => id)
    .sort((a, b) => a.id - b.id);
  const ids = new Set(numbered.map(({ id }) => id));
  for (const name of names) {
    const id = Number(/^\s*V?(\d+)(?!\d)/i.exec(name)?.[1]);
    // Another file's number is a near miss too, if the name is that of SQL saved as text.
    const missed = id && (!ids.has(id) || /\.sql\.txt$/i.test(name)) && !SET_ASIDE.test(name);
    const next = id <= numbered.length + 1 || /sql/i.test(name);
    if (missed && next) {
      throw invalid(
        `${join(dir, name)} would never run, since its name does not end in .sql. Rename it, or move it away.`,
      );
    }
  }

  const files: MigrationFile[] = [];
  for (const { id, file } of numbered) {
    const expected = files.length + 1;
    if (id < expected) throw invalid(`${file} has the same number as ${files.at(-1)!.file}.`);
    if (id > expected) {
      throw new TenonError('MIGRATION_GAP', `${expected}.sql is missing before ${file}.`);
    }
    const bytes = await readFile(file).catch((cause) => {
      throw invalid(`${file} cannot be read: ${messageOf(cause)}`, cause);
    });
    const clean = decode(bytes, file).trimEnd();
    const hash = createHash('sha256').update(clean).digest('hex');
    // In a file whose lines end without one, a carriage return may be part of a value.
    const saved = new TextDecoder().decode(bytes);
    const keeps = /^[^\r\n\0]*\n/.test(saved) && !bytes.includes(0);
    files.push({ id, file, text: keeps ? saved.trimEnd() : clean, hash });
  }
  return files;
}

function decode(bytes: Buffer, file: string): string {
  try {
    return decodeText(bytes, file);
  } catch (cause) {
    if (!/^-- (?:MySQL|MariaDB) dump/m.test(bytes.toString('latin1', 0, 200))) throw cause;
    // Saving it as UTF-8 would change its binary values.
    const message = messageOf(cause).replace(/Save .*$/, 'Dump again with --hex-blob.');
    throw new TenonError('BAD_ENCODING', message);
  }
}

/** A file that is named as Play names them must have Play's markers. */
export const needsMarker = (file: string): boolean => /^\d+\.sql$/i.test(basename(file));
