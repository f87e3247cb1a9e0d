import { TenonError } from '@tenon/core/kit';
import type { Dialect } from '../database.js';

export interface Statement {
  readonly text: string;
  readonly line: number;
}

// Each finds the next thing that could hide a semicolon, or the next semicolon itself.
const OPENERS: Record<Dialect, string> = {
  postgres: String.raw`;;?|--|/\*|(?<![\p{L}\d_$])(?:[eE]'|\$(?:[\p{L}_][\p{L}\d_]*)?\$)|['"]`,
  mysql: String.raw`;;?|--(?=\s|$)|#|/\*|['"\x60]`,
  sqlite: String.raw`;;?|--|/\*|['"\x60[]`,
};

/**
 * Splits SQL at the semicolons outside strings, quoted names, comments and dollar quotes. As in
 * Play, `;;` stands for a semicolon that does not split, wherever it is.
 */
export function splitStatements(
  source: string,
  dialect: Dialect,
  file: string,
  firstLine = 1,
): Statement[] {
  const statements: Statement[] = [];
  const opener = new RegExp(OPENERS[dialect], 'gu');
  let [counted, line] = [0, firstLine];
  const lineAt = (index: number): number => {
    for (; counted < index; counted++) if (source[counted] === '\n') line++;
    return line;
  };
  // Where the statement's first word is. Comments before it are left out.
  let start: number | undefined;
  for (let at = 0; at <= source.length;) {
    opener.lastIndex = at;
    const { 0: token, index } = opener.exec(source) ?? { 0: ';', index: source.length };
    const word = start === undefined ? source.slice(at, index).search(/\S/) : -1;
    if (word >= 0) start = at + word;
    at = index + token.length;
    if (token === ';') {
      if (start === undefined) continue;
      const text = source.slice(start, index).replaceAll(';;', ';').trimEnd();
      statements.push({ text, line: lineAt(start) });
      start = undefined;
    } else if (token !== ';;') {
      // MySQL runs what is inside /*! ... */.
      const runs = dialect === 'mysql' && token === '/*' && /^M?!/.test(source.slice(at, at + 2));
      const comment = /^(--|#|\/\*)/.test(token);
      if (!comment || runs) start ??= index;
      at = endOf(source, token, at, dialect);
      if (at < 0) {
        const message = `${file}:${lineAt(index)} opens ${token} and never closes it.`;
        throw new TenonError('MIGRATION_INVALID', message);
      }
    }
  }
  return statements;
}

/** The index just past the end of what `token` opened, or -1. */
function endOf(source: string, token: string, from: number, dialect: Dialect): number {
  const past = (closer: string): number => {
    const index = source.indexOf(closer, from);
    return index < 0 ? index : index + closer.length;
  };
  if (token === '--' || token === '#') return past('\n') < 0 ? source.length : past('\n');
  if (token === '/*') return dialect === 'postgres' ? endOfNested(source, from) : past('*/');
  if (token === '[') return past(']');
  if (token.startsWith('$')) return past(token);
  const quote = token.at(-1)!;
  const backslashes = token.length === 2 || (dialect === 'mysql' && quote !== '`');
  for (let i = from; i < source.length; i++) {
    if (source[i] === '\\' && backslashes) i++;
    else if (source[i] === quote && source[++i] !== quote) return i;
  }
  return -1;
}

function endOfNested(source: string, from: number): number {
  const edge = /\/\*|\*\//g;
  edge.lastIndex = from;
  for (let depth = 1, match; (match = edge.exec(source));) {
    depth += match[0] === '/*' ? 1 : -1;
    if (!depth) return edge.lastIndex;
  }
  return -1;
}
