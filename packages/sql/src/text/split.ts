import { TenonError } from '@tenon/core/kit';
import type { Dialect } from '../database.js';
import { Blocks } from './blocks.js';

export interface Statement {
  readonly text: string;
  readonly line: number;
}

// Each finds the next thing that could hide the end of a statement.
export const OPENERS: Record<Dialect, string> = {
  postgres: String.raw`--|/\*|(?<![\p{L}\d_$])(?:[eE]'|\$(?!\d)[\w\P{ASCII}]*\$)|['"]`,
  mysql: String.raw`--(?=\s|$)|#|/\*|['"\x60]`,
  sqlite: String.raw`--|/\*|['"\x60[]`,
};
const DELIMITER = /\s*delimiter[ \t]+(\S+)[^\n]*/iy;

/**
 * Splits SQL at the semicolons outside strings, quoted names, comments, dollar quotes and the
 * bodies of routines. With `doubling`, as in Play, `;;` stands for a semicolon that does not split,
 * wherever it is. On MySQL, a `delimiter` line names what ends a statement from there on.
 */
export function splitStatements(
  source: string,
  dialect: Dialect,
  file: string,
  firstLine = 1,
  doubling = true,
): Statement[] {
  const statements: Statement[] = [];
  let delimiter = ';';
  const scanner = (): RegExp => {
    const escaped = delimiter.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&');
    return new RegExp(
      `${delimiter === ';' && doubling ? ';;?' : escaped}|${OPENERS[dialect]}`,
      'gu',
    );
  };
  let opener = scanner();
  let [counted, line] = [0, firstLine];
  const lineAt = (index: number): number => {
    for (; counted < index; counted++) if (source[counted] === '\n') line++;
    return line;
  };
  const unclosed = (index: number, what: string, hint = ''): TenonError =>
    new TenonError(
      'MIGRATION_INVALID',
      `${file}:${lineAt(index)} opens ${what} and never closes it.${hint}`,
    );
  // Where the statement's first word is. Comments before it are left out.
  let start: number | undefined;
  // A statement that doubles its inner semicolons ends at the first single one.
  let blocks: Blocks | undefined = new Blocks(dialect);
  for (let at = 0; at <= source.length;) {
    DELIMITER.lastIndex = at;
    const named = start === undefined && dialect === 'mysql' && DELIMITER.exec(source);
    if (named) {
      [delimiter, at] = [named[1]!, DELIMITER.lastIndex];
      opener = scanner();
      continue;
    }
    opener.lastIndex = at;
    const { 0: token, index } = opener.exec(source) ?? { 0: delimiter, index: source.length };
    const code = source.slice(at, index);
    const word = start === undefined ? code.search(/\S/) : -1;
    if (word >= 0) start = at + word;
    blocks?.read(code);
    at = index + token.length;
    if (token === delimiter) {
      if (start === undefined) continue;
      if (delimiter === ';' && blocks?.continues()) {
        if (index < source.length) continue;
        throw unclosed(start, 'a body', ' If it does, write each semicolon inside it as ;;');
      }
      const text = source.slice(start, index).trimEnd();
      const undoubled = doubling ? text.replaceAll(';;', ';') : text;
      statements.push({ text: undoubled, line: lineAt(start) });
      start = undefined;
      blocks = new Blocks(dialect);
    } else if (token === ';;') blocks = start === undefined ? blocks : undefined;
    else {
      // MySQL runs what is inside /*! ... */.
      const runs = dialect === 'mysql' && token === '/*' && /^M?!/.test(source.slice(at, at + 2));
      const comment = /^(--|#|\/\*)/.test(token);
      if (!comment || runs) start ??= index;
      at = endOf(source, token, at, dialect);
      if (at < 0) throw unclosed(index, token);
    }
  }
  return statements;
}

/** The statements of a library's PostgreSQL text, or `undefined` if it is for the server to refuse. */
export function splitPlain(source: string): string[] | undefined {
  try {
    return splitStatements(source, 'postgres', '', 1, false).map(({ text }) => text);
  } catch {
    return undefined;
  }
}

/** The index just past the end of what `token` opened, or -1. */
export function endOf(source: string, token: string, from: number, dialect: Dialect): number {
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
