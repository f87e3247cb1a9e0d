import { TenonError } from '@tenon/core/kit';
import { Blocks } from './blocks.js';
import { endOf, tokenFrom, tokenize, type SqlToken } from './lexer.js';
import { SYNTAX, type Dialect } from './syntax.js';

export interface Statement {
  readonly text: string;
  readonly line: number;
}

/**
 * Splits SQL at the semicolons outside strings, quoted names, comments, dollar quotes and the
 * bodies of routines. With `doubling`, as in Play, `;;` stands for a semicolon that does not split,
 * wherever it is. On MySQL, a `delimiter` line names what ends a statement from there on.
 */
export function* splitStatements(
  source: string,
  dialect: Dialect,
  file: string,
  firstLine = 1,
  doubling = true,
): Generator<Statement> {
  const { clientLine } = SYNTAX[dialect];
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
  let delimiter = ';';
  // Where the statement's first word is. Comments before it are left out.
  let start: number | undefined;
  // A statement that doubles its inner semicolons ends at the first single one.
  let blocks: Blocks | undefined = new Blocks(dialect);
  for (let at = 0; at <= source.length;) {
    if (clientLine && start === undefined) {
      clientLine.lastIndex = at;
      const found = clientLine.exec(source);
      if (found) {
        [delimiter, at] = [found[1] ?? delimiter, clientLine.lastIndex];
        continue;
      }
    }
    const marks =
      delimiter === ';' && doubling ? ';;?' : delimiter.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&');
    const token = tokenFrom(source, at, dialect, marks);
    const code = source.slice(at, token?.index);
    const word = start === undefined ? code.search(/\S/) : -1;
    if (word >= 0) start = at + word;
    blocks?.read(code);
    at = token ? endOf(token) : Infinity;
    if (token && token.kind !== 'mark') {
      if (!token.closed) throw unclosed(token.index, token.opener);
      if (token.kind !== 'comment') start ??= token.index;
      if (endsInString(token, dialect)) at = token.index + token.opener.length;
    } else if (start === undefined) continue;
    else if (token && token.text !== delimiter) blocks = undefined;
    else if (delimiter !== ';' || !blocks?.continues()) {
      const text = source.slice(start, token?.index).trimEnd();
      yield { text: doubling ? text.replaceAll(';;', ';') : text, line: lineAt(start) };
      start = undefined;
      blocks = new Blocks(dialect);
    } else if (!token)
      throw unclosed(start, 'a body', ' If it does, write each semicolon inside it as ;;');
  }
}

/** A dump puts views and triggers in directives, whose strings may hold what ends a comment. */
function endsInString({ kind, text, opener }: SqlToken, dialect: Dialect): boolean {
  if (kind !== 'directive') return false;
  const last = [...tokenize(text.slice(opener.length, -2), dialect)].at(-1);
  return last?.kind === 'string' && !last.closed;
}

/** The statements of a text, or `undefined` if it is for the server to refuse. */
export function splitPlain(source: string, dialect: Dialect): string[] | undefined {
  try {
    return Array.from(splitStatements(source, dialect, '', 1, false), ({ text }) => text);
  } catch {
    return undefined;
  }
}
