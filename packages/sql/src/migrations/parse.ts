import { TenonError } from '@tenon/core/kit';
import type { Dialect } from '../database.js';
import { copiesFromStdin } from '../text/control.js';
import { headOf, mask } from '../text/lexer.js';
import { needsMarker } from './files.js';
import { invalid } from './folder.js';
import { HISTORY } from './history.js';
import { linesOf, MARKER, NO_TRANSACTION } from './markers.js';
import { splitStatements, type Statement } from '../text/split.js';

export interface Script {
  readonly statements: readonly Statement[];
  /** False if the file opts out, or handles transactions itself. */
  readonly transactional: boolean;
}

const ON_HISTORY = new RegExp(
  String.raw`^\s*(?:drop\s+table(?:\s+if\s+exists)?|create\s+table|insert\s+into)\s+(?:\S+\.)?["\x60]?${HISTORY}\b`,
  'i',
);

/** The file is well formed, but must not run. That is no fault in one that is already applied. */
export class Unrunnable extends TenonError {
  constructor(
    file: string,
    readonly line: number,
    readonly fault: string,
  ) {
    super('MIGRATION_INVALID', `${file}:${line} ${fault}.`);
  }
}

/** Why a statement that a dump holds cannot be part of a migration, if it cannot. */
function faultOf(text: string, dialect: Dialect): string | undefined {
  if (text.startsWith('\\')) return 'is a command of psql, and not SQL. Remove that line';
  if (copiesFromStdin(text))
    return 'copies rows from the lines after it, as only psql can. Remove them, or dump with --inserts or --schema-only';
  if (text.includes(HISTORY) && ON_HISTORY.test(mask(text, dialect, [])))
    return `would replace the history of migrations. Remove each statement on ${HISTORY}, or dump with --exclude-table or --ignore-table`;
  return undefined;
}

/**
 * The two halves of a migration. `downs` is missing if the file has no such marker. A file with a
 * description in its name may have no markers, and is then plain SQL. When `reverting`, the Ups
 * are left unread.
 */
export function parseMigration(
  text: string,
  file: string,
  dialect: Dialect,
  reverting = false,
): { ups: Script; downs?: Script } {
  const { lines: all, bare } = linesOf(text, dialect);
  const plain = !needsMarker(file) && !bare.some((line) => MARKER.test(line));
  const header = { line: 1, lines: [] as string[] };
  const sections = new Map<string, typeof header>();
  let current = header;
  let optedOut = false;
  all.forEach((line, i) => {
    const name = !plain && MARKER.exec(line)?.[1]!.toLowerCase();
    if (name) {
      if (sections.has(name)) throw invalid(`${file}:${i + 1} repeats the marker of its ${name}.`);
      sections.set(name, (current = { line: i + 2, lines: [] }));
      return;
    }
    const directive = NO_TRANSACTION.test(bare[i]!);
    optedOut ||= directive;
    const remark = !plain && current === header && /^\s*#/.test(line);
    current.lines.push(directive || remark ? '' : line);
  });

  const scriptOf = ({ lines, line }: typeof header): Script => {
    const statements: Statement[] = [];
    for (const statement of splitStatements(lines.join('\n'), dialect, file, line, !plain)) {
      const fault = faultOf(statement.text, dialect);
      if (fault) throw new Unrunnable(file, statement.line, fault);
      statements.push(statement);
    }
    const own = statements.some(({ text }) =>
      /^(begin|start transaction|commit)\b/.test(headOf(text, dialect)),
    );
    return { statements, transactional: !optedOut && !own };
  };
  const upsOf = (section: typeof header): Script =>
    scriptOf(reverting ? { line: 1, lines: [] } : section);
  if (plain) return { ups: upsOf(header) };
  if (!sections.has('ups')) throw invalid(`${file} has no "-- !Ups" line.`);
  const [stray] = scriptOf(header).statements;
  if (stray)
    throw invalid(`${file}:${stray.line} is above the "-- !Ups" line, so would never run.`);
  const downs = sections.get('downs');
  return { ups: upsOf(sections.get('ups')!), ...(downs && { downs: scriptOf(downs) }) };
}
