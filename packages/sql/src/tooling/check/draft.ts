import { Identifier } from '../../statement.js';
import { mask, tokenize } from '../../text/lexer.js';
import { splitPlain } from '../../text/split.js';
import { SYNTAX, type Dialect } from '../../text/syntax.js';
import type { SqlPlace } from '../statements.js';
import type { Piece } from './variants.js';

type Value = Extract<Piece, { kind: 'value' }>;

/** One statement as a database takes it, which knows where each of its characters was written. */
export interface Draft {
  readonly text: string;
  readonly values: readonly (Value & { readonly at: number })[];
  /** `harmless` ones stand where no text can bring a table or a column into the statement. */
  readonly holes: readonly { source: string; harmless: boolean }[];
  placeAt(index: number): SqlPlace;
}

const CLAUSES =
  /\b(select|from|join|into|update|with|set|where|having|by|limit|offset|values)\b|[()]/gi;
const BLOCK = /^\s*(?:\w+\s*:\s*)?(?:declare\b|begin\b(?!\s*(?:;|transaction|work)))/i;
/** Words that read as a column once what follows them is left out. */
const OPERAND_FOLLOWS = /\b(?:exists|interval|date|time|timestamp|array|row|binary)\s+$/i;

/** Whether the text ends inside a string. A body in dollar quotes is code, whatever holds it. */
export function isQuoted(before: string, dialect: Dialect): boolean {
  const last = [...tokenize(before, dialect)].at(-1);
  return last?.kind === 'string' && !last.closed && !last.opener.startsWith('$');
}

/** The last clause to be opened, leaving out those of subqueries that have ended. */
function clauseAt(before: string, dialect: Dialect): string {
  const levels = [''];
  for (const [token] of mask(before, dialect).matchAll(CLAUSES)) {
    if (token === '(') levels.push(levels.at(-1)!);
    else if (token === ')') levels.pop();
    else levels.splice(-1, 1, token.toLowerCase());
  }
  return levels.at(-1) ?? '';
}

/** Something that is likely to fit where a hole is. */
function standIn(before: string, dialect: Dialect): string {
  if (isQuoted(before, dialect)) return '1';
  if (/\b(?:by|limit|offset)\s+$/i.test(before)) return '1';
  if (/\bin\s*$/i.test(before)) return ' (null)';
  if (/\b(?:where|and|or|not|on|having)\s+$/i.test(before)) return '1=1';
  return /(?:[=<>(,+*/-]|\b(?:select|like))\s*$/i.test(before) ? 'null' : '';
}

function isHarmless(before: string, after: string, dialect: Dialect): boolean {
  if (isQuoted(before, dialect)) return true;
  if (/[\w."`]$/.test(before) || /^[\w."`]/.test(after)) return false;
  if (OPERAND_FOLLOWS.test(before)) return false;
  const clause = clauseAt(before, dialect);
  // A `from` can follow a whole assignment.
  if (clause === 'set') return /(?:[=,(]|\bset)\s*$/i.test(before);
  return /^(?:where|having|by|limit|offset|values)$/.test(clause);
}

/** The drafts of a variant: one, or with `several` one for each statement in it. */
export function draftsOf(pieces: readonly Piece[], dialect: Dialect, several = false): Draft[] {
  const whole = draftOf(pieces, dialect);
  if (!several || !/;\s*\S/.test(whole.text) || BLOCK.test(whole.text)) return [whole];
  const texts = pieces.map((piece) => (piece.kind === 'text' ? piece.text : '?'));
  const source = texts.join('');
  const statements = splitPlain(source, dialect);
  if (!statements) return [whole];
  let end = 0;
  return statements.map((text) => {
    const start = source.indexOf(text, end);
    end = start + text.length;
    let next = 0;
    const own = pieces.flatMap((piece, i) => {
      const at = next;
      next += texts[i]!.length;
      if (next <= start || at >= end) return [];
      if (piece.kind !== 'text') return piece;
      const skipped = piece.text.slice(0, Math.max(0, start - at));
      const line = piece.line + skipped.split('\n').length - 1;
      return { ...piece, line, text: piece.text.slice(skipped.length, end - at) };
    });
    return draftOf(own, dialect);
  });
}

function draftOf(pieces: readonly Piece[], dialect: Dialect): Draft {
  let text = '';
  const values: Draft['values'][number][] = [];
  const holes: Draft['holes'][number][] = [];
  const starts = pieces.map((piece, i) => {
    const at = text.length;
    if (piece.kind === 'text') text += piece.text;
    else if (piece.kind === 'name') text += new Identifier(piece.names).compile(dialect).text;
    else if (piece.kind === 'value')
      text += SYNTAX[dialect].placeholder(values.push({ ...piece, at }));
    else {
      const next = pieces[i + 1];
      const harmless = isHarmless(text, next?.kind === 'text' ? next.text : '', dialect);
      holes.push({ source: piece.source, harmless });
      text += standIn(text, dialect);
    }
    return at;
  });
  return {
    text,
    values,
    holes,
    placeAt(given) {
      const index = Math.max(0, Math.min(given, text.trimEnd().length - 1));
      const i = starts.findLastIndex((start) => start <= index);
      const { file, line } = pieces[i]!;
      return { file, line: line + text.slice(starts[i], index).split('\n').length - 1 };
    },
  };
}
