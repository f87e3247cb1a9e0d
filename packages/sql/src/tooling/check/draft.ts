import type { Dialect } from '../../database.js';
import { splitStatements } from '../../text/split.js';
import { Identifier } from '../../statement.js';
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

const codeOf = (text: string): string =>
  text.replace(/'[^']*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\//g, '_');

/** Whether the text ends inside a string. */
export const isQuoted = (before: string): boolean => codeOf(before).includes("'");

/** The last clause to be opened, leaving out those of subqueries that have ended. */
function clauseAt(before: string): string {
  const levels = [''];
  for (const [token] of codeOf(before).matchAll(CLAUSES)) {
    if (token === '(') levels.push(levels.at(-1)!);
    else if (token === ')') levels.pop();
    else levels.splice(-1, 1, token.toLowerCase());
  }
  return levels.at(-1) ?? '';
}

/** Something that is likely to fit where a hole is. */
function standIn(before: string): string {
  if (isQuoted(before)) return '1';
  if (/\b(?:by|limit|offset)\s+$/i.test(before)) return '1';
  if (/\bin\s*$/i.test(before)) return ' (null)';
  if (/\b(?:where|and|or|not|on|having)\s+$/i.test(before)) return '1=1';
  return /(?:[=<>(,+*/-]|\b(?:select|like))\s*$/i.test(before) ? 'null' : '';
}

function isHarmless(before: string, after: string): boolean {
  if (isQuoted(before)) return true;
  if (/[\w."`]$/.test(before) || /^[\w."`]/.test(after)) return false;
  if (OPERAND_FOLLOWS.test(before)) return false;
  const clause = clauseAt(before);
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
  let statements;
  try {
    statements = splitStatements(source, dialect, '', 1, false);
  } catch {
    return [whole];
  }
  let end = 0;
  return statements.map(({ text }) => {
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
    else if (piece.kind === 'value') {
      const count = values.push({ ...piece, at });
      text += dialect === 'postgres' ? `$${count}` : '?';
    } else {
      const next = pieces[i + 1];
      const harmless = isHarmless(text, next?.kind === 'text' ? next.text : '');
      holes.push({ source: piece.source, harmless });
      text += standIn(text);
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
