// The one reader of SQL text. It finds what is not plain code: comments, strings and quoted names.
// Whatever splits, outlines or searches a statement stands on it, so that all agree with the server.
import { SYNTAX, type Dialect, type Syntax } from './syntax.js';

/** A piece of SQL text that is not plain code. */
export interface SqlToken {
  /** A `directive` is a comment that MySQL runs. A `mark` is one of the caller's own. */
  readonly kind: 'comment' | 'directive' | 'string' | 'name' | 'mark';
  /** All of it, with its quotes. A line comment stops before the end of its line. */
  readonly text: string;
  /** Where it starts. */
  readonly index: number;
  /** What it starts with, such as `--`, `E'` or `$body$`. */
  readonly opener: string;
  /** If not, it takes the rest of the text. */
  readonly closed: boolean;
  /** It would end elsewhere under other settings of the server. */
  readonly doubtful: boolean;
}

const KINDS = ['mark', 'comment', 'string', 'name'] as const;
const openers = new Map<string, RegExp>();

function openersOf(dialect: Dialect, marks: string): RegExp {
  const key = dialect + marks;
  const { comment, string, name } = SYNTAX[dialect];
  if (!openers.has(key))
    openers.set(key, new RegExp(`(${marks})|(${comment})|(${string})|(${name})`, 'gu'));
  return openers.get(key)!;
}

/**
 * The comments, strings and quoted names of a text, in order. `marks` is a fixed pattern with no
 * groups, for what else to find between them. It comes first where both could start.
 */
export function* tokenize(source: string, dialect: Dialect, marks?: string): Generator<SqlToken> {
  let token = tokenFrom(source, 0, dialect, marks);
  for (; token; token = tokenFrom(source, endOf(token), dialect, marks)) yield token;
}

export const endOf = ({ index, text }: SqlToken): number => index + text.length;

export function tokenFrom(
  source: string,
  from: number,
  dialect: Dialect,
  marks = '(?!)',
): SqlToken | undefined {
  const syntax = SYNTAX[dialect];
  const match = search(openersOf(dialect, marks), source, from);
  if (!match) return undefined;
  const { 0: opener, index } = match;
  const found = KINDS.find((_, i) => match[i + 1])!;
  const inside = index + opener.length;
  const end = found === 'mark' ? inside : closing(source, opener, inside, syntax);
  const text = source.slice(index, end);
  const kind = found === 'comment' && opener.includes('!') ? 'directive' : found;
  return { kind, text, index, opener, closed: !!end, doubtful: !!syntax.doubtful?.test(text) };
}

function search(pattern: RegExp, source: string, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  return pattern.exec(source);
}

/** The index just past what `opener` opened. */
function closing(source: string, opener: string, from: number, syntax: Syntax): number | undefined {
  if (opener === '--' || opener === '#')
    return search(syntax.lineEnd, source, from)?.index ?? source.length;
  if (opener.startsWith('/*')) {
    const edges = syntax.commentsNest ? /\/\*|\*\//g : /\*\//g;
    for (let depth = 1, at = from, edge; (edge = search(edges, source, at)); at = edges.lastIndex) {
      depth += edge[0] === '/*' ? 1 : -1;
      if (!depth) return edges.lastIndex;
    }
    return undefined;
  }
  if (opener === '[' || opener.startsWith('$')) {
    const closer = opener === '[' ? ']' : opener;
    const index = source.indexOf(closer, from);
    return index < 0 ? undefined : index + closer.length;
  }
  const quote = opener.at(-1);
  const escaping = syntax.escaping.includes(opener);
  for (let i = from; i < source.length; i++) {
    if (source[i] === '\\' && escaping) i++;
    else if (source[i] === quote && source[++i] !== quote) return i;
  }
  return undefined;
}

/**
 * The text at its own length, for searching. Comments become spaces, each character of a `hidden`
 * token becomes an apostrophe, and what a directive holds is left as code.
 */
export function mask(
  source: string,
  dialect: Dialect,
  hidden: readonly SqlToken['kind'][] = ['string', 'name'],
): string {
  let [masked, at] = ['', 0];
  for (const token of tokenize(source, dialect)) {
    const { kind, text, opener, closed } = token;
    masked += source.slice(at, token.index);
    at = endOf(token);
    if (kind === 'directive' && closed)
      masked += `${' '.repeat(opener.length)}${mask(text.slice(opener.length, -2), dialect, hidden)}  `;
    else if (kind === 'comment') masked += ' '.repeat(text.length);
    else masked += hidden.includes(kind) ? "'".repeat(text.length) : text;
  }
  return masked + source.slice(at);
}

const HEAD = /^[\s(]*((?:\w+\b\s*){0,6})([-#/]?)/;

/** The first few words of a statement, in lower case, with one space between them. */
export function headOf(statement: string, dialect: Dialect): string {
  const [, words, comment] = HEAD.exec(statement)!;
  const head = comment ? HEAD.exec(mask(statement, dialect))![1]! : words!;
  return head.toLowerCase().replace(/\s+/g, ' ').trimEnd();
}
