import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeText, messageOf, TenonError } from '@tenon/core/kit';
import type { Dialect } from '../database.js';
import { splitStatements, type Statement } from './split.js';

export interface MigrationFile {
  readonly id: number;
  readonly file: string;
  readonly text: string;
  readonly hash: string;
}

export interface Script {
  readonly statements: readonly Statement[];
  /** False if the file opts out, or handles transactions itself. */
  readonly transactional: boolean;
}

const invalid = (message: string, cause?: unknown): TenonError =>
  new TenonError('MIGRATION_INVALID', message, cause ? { cause } : undefined);

/** Reads `1.sql`, `2.sql` and so on, and refuses a gap in the numbers. */
export async function readMigrations(dir: string, optional: boolean): Promise<MigrationFile[]> {
  const names = await readdir(dir).catch((cause: NodeJS.ErrnoException) => {
    if (optional && cause.code === 'ENOENT') return [];
    throw invalid(`The migrations folder ${dir} cannot be read (${cause.code}).`, cause);
  });
  const numbered = names
    .filter((name) => /^[^.].*\.sql$/i.test(name))
    .map((name) => {
      const id = Number(/^(\d+)\.sql$/i.exec(name)?.[1]);
      if (id > 0) return { id, file: join(dir, name) };
      throw invalid(
        `${join(dir, name)} must be named by its number alone: 1.sql, 2.sql and so on.`,
      );
    })
    .sort((a, b) => a.id - b.id);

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
    const text = decodeText(bytes, file).trimEnd();
    files.push({ id, file, text, hash: createHash('sha256').update(text).digest('hex') });
  }
  return files;
}

const MARKER = /^\s*(?:#|--).*!(ups|downs)\b/i;
const NO_TRANSACTION = /^\s*(?:#|--)[-#\s]*!NoTransaction\s*$/i;

/** The two halves of an evolution. `downs` is missing if the file has no such marker. */
export function parseMigration(
  text: string,
  file: string,
  dialect: Dialect,
): { ups: Script; downs?: Script } {
  const header = { line: 1, lines: [] as string[] };
  const sections = new Map<string, typeof header>();
  let current = header;
  let optedOut = false;
  text.split('\n').forEach((line, i) => {
    const name = MARKER.exec(line)?.[1]!.toLowerCase();
    if (name) {
      if (sections.has(name)) throw invalid(`${file}:${i + 1} repeats the marker of its ${name}.`);
      sections.set(name, (current = { line: i + 2, lines: [] }));
      return;
    }
    const directive = NO_TRANSACTION.test(line);
    optedOut ||= directive;
    current.lines.push(directive || (current === header && /^\s*#/.test(line)) ? '' : line);
  });
  if (!sections.has('ups')) throw invalid(`${file} has no "-- !Ups" line.`);

  const scriptOf = ({ lines, line }: typeof header): Script => {
    const statements = splitStatements(lines.join('\n'), dialect, file, line);
    const own = statements.some(({ text }) => /^(begin|start\s+transaction|commit)\b/i.test(text));
    return { statements, transactional: !optedOut && !own && dialect !== 'mysql' };
  };
  const [stray] = scriptOf(header).statements;
  if (stray)
    throw invalid(`${file}:${stray.line} is above the "-- !Ups" line, so would never run.`);
  const downs = sections.get('downs');
  return { ups: scriptOf(sections.get('ups')!), ...(downs && { downs: scriptOf(downs) }) };
}
