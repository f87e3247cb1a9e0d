import { endOf, tokenize } from './lexer.js';
import type { Dialect } from './syntax.js';

/** What may be told of a statement. */
export interface Outline {
  /** With `?` for each literal, and no comments. */
  readonly text: string;
  /** Its first word, if that is one of SQL's. */
  readonly verb: string | undefined;
  /** The table that it names first, where that is plain to see. */
  readonly table: string | undefined;
}

const LONGEST = 4000;
const MOST_KEPT = 1000;
const VERB =
  /^\(* ?(select|insert|update|delete|with|merge|replace|call|create|alter|drop|truncate|begin|commit|rollback|savepoint|release|set|show|explain|pragma|listen|notify)\b/i;
// A `from` inside brackets may be that of a subquery, or of `extract`.
const TABLE =
  /^(?:select\b(?:[^()]|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))*?\b(?<!distinct )from|delete from|insert into|update) ((?:["`]?[a-z_]\w*["`]?\.)?["`]?[a-z_]\w*["`]?)(?: |;|$|(?<=into \S+)\()/i;
const NUMBER = /(?<![\p{L}\d_$])(?:0[xbo]\w+|\.?\d[\d_.]*(?:e[+-]?\d+)?)|\b(?:true|false)\b/giu;

function withoutLiterals(source: string, dialect: Dialect): string {
  let [text, at] = ['', 0];
  for (const token of tokenize(source, dialect)) {
    text += source.slice(at, token.index).replace(NUMBER, '?');
    if (!token.closed) return text;
    text += token.kind === 'name' ? token.text : token.kind === 'string' ? '?' : ' ';
    // What follows may be inside a literal.
    if (token.doubtful) return text;
    at = endOf(token);
  }
  return text + source.slice(at).replace(NUMBER, '?');
}

const kept: Record<Dialect, Map<string, Outline>> = {
  postgres: new Map(),
  mysql: new Map(),
  sqlite: new Map(),
};

/** A literal may be a user's value, put there by `sql.raw`, a mapper's `${}` or another library. */
export function outlineOf(statement: string, dialect: Dialect): Outline {
  const source = statement.slice(0, LONGEST);
  const known = kept[dialect];
  let outline = known.get(source);
  if (outline) return outline;
  const text = withoutLiterals(source, dialect).replace(/\s+/g, ' ').trim();
  const verb = VERB.exec(text)?.[1]!.toUpperCase();
  outline = { text, verb, table: TABLE.exec(text)?.[1]!.replace(/["`]/g, '') };
  if (known.size === MOST_KEPT) known.clear();
  // A slice would keep the whole of a long statement alive.
  if (source.length < LONGEST) known.set(source, outline);
  return outline;
}
