import type { Dialect } from '../database.js';
import { endOf, OPENERS } from './split.js';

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

// Where these end is for the server's settings to say, so what follows may be inside a literal.
const DOUBTFUL: Record<Dialect, RegExp | undefined> = {
  postgres: /^'.*\\'|^--.*\r[^\n]/s,
  mysql: /^(['"]).*\\\1/s,
  sqlite: undefined,
};

function withoutLiterals(source: string, dialect: Dialect): string {
  const opener = new RegExp(OPENERS[dialect], 'gu');
  let text = '';
  for (let at = 0; ;) {
    opener.lastIndex = at;
    const { 0: token, index } = opener.exec(source) ?? { 0: '', index: source.length };
    text += source.slice(at, index).replace(NUMBER, '?');
    at = token ? endOf(source, token, index + token.length, dialect) : -1;
    if (at < 0) return text;
    // MySQL takes double quotes for a string's. SQLite, as better-sqlite3 builds it, does not.
    if (/[`[]/.test(token) || (token === '"' && dialect !== 'mysql'))
      text += source.slice(index, at);
    else text += /^(--|#|\/\*)/.test(token) ? ' ' : '?';
    if (DOUBTFUL[dialect]?.test(source.slice(index, at))) return text;
  }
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
