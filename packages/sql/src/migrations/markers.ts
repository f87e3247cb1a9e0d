import { nearest } from '@tenon/core/kit';
import { endOf, tokenize } from '../text/lexer.js';
import type { Dialect } from '../text/syntax.js';

export const MARKER = /^\s*(?:#|--).*!(ups|downs)\b/i;
export const NO_TRANSACTION = /^\s*(?:#|--)[-#\s]*!NoTransaction\s*$/i;

const MEANT: Record<string, string> = {
  ups: '-- !Ups',
  downs: '-- !Downs',
  notransaction: '-- !NoTransaction',
};
const WORDS: Record<string, string> = {
  up: 'ups',
  down: 'downs',
  undo: 'downs',
  rollback: 'downs',
  revert: 'downs',
};
/** What goose, sql-migrate, dbmate, node-pg-migrate and others write around the word. */
const TRIMMINGS = /goose|migrat(?:e|ion)s?|section|script/g;
/** What starts the undo half for dbmate, goose, sql-migrate, tern and others, whatever follows it. */
const FOREIGN_DOWN =
  /^\s*(?:--|#)[-\s/]*(?:(?:\+\w+\s+|migrat\w+\s*:\s*|@)(?:down|undo|rollback)\b|create above \/ drop below)/i;
/** A real marker in a place where it is not read: after SQL, or in another kind of comment. */
const MISPLACED = /(?:--|#|\/\*|\/\/|[\u2013\u2014]|^\s*-?)[-\s]*!(ups|downs)\b[-\s*/]*$/i;

/** Play allows such a comment in any dialect. */
const REMARK = String.raw`(?<![^\n])[ \t]*#[^\n]*`;

/**
 * A file's lines, and the same with its strings blanked, since the rows of a dump may hold any line.
 * Carriage returns are values if only strings hold them, and otherwise they end lines.
 */
export function linesOf(text: string, dialect: Dialect): { lines: string[]; bare: string[] } {
  let [bare, at] = ['', 0];
  for (const token of tokenize(text, dialect, REMARK)) {
    if (token.kind !== 'string') continue;
    bare += text.slice(at, token.index) + token.text.replace(/[^\n]+/g, "'");
    at = endOf(token);
  }
  bare += text.slice(at);
  if (bare.includes('\r')) return linesOf(text.replace(/\r\n?/g, '\n'), dialect);
  return { lines: text.split('\n'), bare: bare.split('\n') };
}

export interface NearMiss {
  readonly line: number;
  readonly meant: string;
}

function meaningOf(line: string): { word: string; marked: boolean } | undefined {
  if (line.length > 500 || MARKER.test(line) || NO_TRANSACTION.test(line)) return undefined;
  const misplaced = MISPLACED.exec(line)?.[1];
  if (misplaced) return { word: misplaced.toLowerCase(), marked: true };
  if (!/^\s*(--|#|\/[*/]|!|[\u2013\u2014])/.test(line)) return undefined;
  const lower = line.toLowerCase();
  // Liquibase writes the statement on the same line.
  if (/^\s*--rollback\s/.test(lower)) return { word: 'downs', marked: false };
  const marked = /^[^\p{L}]*!/u.test(line);
  const letters = lower.replace(TRIMMINGS, '').replace(/[^\p{L}]/gu, '');
  const first = marked ? /\p{L}+/u.exec(lower)?.[0] : undefined;
  for (const one of [letters, first ?? '']) {
    if (Object.hasOwn(WORDS, one)) return { word: WORDS[one]!, marked };
    if (Object.hasOwn(MEANT, one)) return { word: one, marked };
  }
  const word = marked && letters && nearest(letters, Object.keys(MEANT));
  return word ? { word, marked } : undefined;
}

/** The first line that looks like a marker and is none. */
export function nearMissIn(text: string, dialect: Dialect): NearMiss | undefined {
  const lines = linesOf(text, dialect).bare;
  const present = new Set(lines.map((line) => MARKER.exec(line)?.[1]!.toLowerCase()));
  let inDowns = false;
  for (const [i, line] of lines.entries()) {
    inDowns = (MARKER.exec(line)?.[1]!.toLowerCase() ?? (inDowns && 'downs')) === 'downs';
    // It does no harm below the real marker, or right above it.
    if (!inDowns && FOREIGN_DOWN.test(line) && !MARKER.test(lines[i + 1] ?? ''))
      return { line: i + 1, meant: MEANT.downs! };
    const { word, marked } = meaningOf(line) ?? {};
    // With no "!", it is an ordinary comment in a file that has the real marker.
    if (word && (marked || (!present.has(word) && word !== 'notransaction'))) {
      return { line: i + 1, meant: MEANT[word]! };
    }
  }
  return undefined;
}
