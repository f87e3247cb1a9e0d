import type { Dialect } from '../database.js';
import { needsMarker } from './files.js';
import { invalid } from './folder.js';
import { MARKER, NO_TRANSACTION } from './markers.js';
import { splitStatements, type Statement } from '../text/split.js';

export interface Script {
  readonly statements: readonly Statement[];
  /** False if the file opts out, or handles transactions itself. */
  readonly transactional: boolean;
}

/**
 * The two halves of a migration. `downs` is missing if the file has no such marker. A file with a
 * description in its name may have no markers, and is then plain SQL.
 */
export function parseMigration(
  text: string,
  file: string,
  dialect: Dialect,
): { ups: Script; downs?: Script } {
  const all = text.split('\n');
  const plain = !needsMarker(file) && !all.some((line) => MARKER.test(line));
  const header = { line: 1, lines: [] as string[] };
  const sections = new Map<string, typeof header>();
  let current = header;
  let optedOut = false;
  all.forEach((line, i) => {
    const name = MARKER.exec(line)?.[1]!.toLowerCase();
    if (name) {
      if (sections.has(name)) throw invalid(`${file}:${i + 1} repeats the marker of its ${name}.`);
      sections.set(name, (current = { line: i + 2, lines: [] }));
      return;
    }
    const directive = NO_TRANSACTION.test(line);
    optedOut ||= directive;
    const remark = !plain && current === header && /^\s*#/.test(line);
    current.lines.push(directive || remark ? '' : line);
  });

  const scriptOf = ({ lines, line }: typeof header): Script => {
    const statements = splitStatements(lines.join('\n'), dialect, file, line, !plain);
    const own = statements.some(({ text }) => /^(begin|start\s+transaction|commit)\b/i.test(text));
    return { statements, transactional: !optedOut && !own && dialect !== 'mysql' };
  };
  if (plain) return { ups: scriptOf(header) };
  if (!sections.has('ups')) throw invalid(`${file} has no "-- !Ups" line.`);
  const [stray] = scriptOf(header).statements;
  if (stray)
    throw invalid(`${file}:${stray.line} is above the "-- !Ups" line, so would never run.`);
  const downs = sections.get('downs');
  return { ups: scriptOf(sections.get('ups')!), ...(downs && { downs: scriptOf(downs) }) };
}
