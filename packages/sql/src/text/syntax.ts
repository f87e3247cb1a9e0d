/** The SQL that a database speaks. PGlite speaks `postgres`, and MariaDB `mysql`. */
export type Dialect = 'postgres' | 'mysql' | 'sqlite';

/** How a dialect is written. The first three are patterns for what opens a token of that kind. */
export interface Syntax {
  readonly comment: string;
  readonly string: string;
  readonly name: string;
  /** What ends a line comment. */
  readonly lineEnd: RegExp;
  readonly commentsNest: boolean;
  /** The openers after which a backslash escapes the next character. */
  readonly escaping: readonly string[];
  /** A token that would end elsewhere under other settings of the server. */
  readonly doubtful: RegExp | undefined;
  /** A line that a dump holds for the engine's own client. Its group names a new delimiter. */
  readonly clientLine: RegExp | undefined;
  /** The word that opens the body of a routine, after the word before it. */
  readonly body: RegExp;
  readonly bodiesNest: boolean;
  readonly nameQuote: string;
  placeholder(position: number): string;
}

// The word is not reserved, so a column may have that name.
const BEGIN = /^(?!(?:set|select|where|and|or|by|declare|as) )\S* begin$/;

export const SYNTAX: Record<Dialect, Syntax> = {
  postgres: {
    comment: String.raw`--|/\*`,
    string: String.raw`'|(?<![\w$\P{ASCII}])(?:[eE]'|\$(?!\d)[\w\P{ASCII}]*\$)`,
    name: '"',
    lineEnd: /[\r\n]/g,
    commentsNest: true,
    escaping: ["e'", "E'"],
    doubtful: /^'.*\\'/s,
    clientLine: /\s*\\(?:un)?restrict [^\n]*/y,
    body: /^begin atomic$/,
    bodiesNest: false,
    nameQuote: '"',
    placeholder: (position) => `$${position}`,
  },
  mysql: {
    comment: String.raw`--(?=[\0- ]|$)|#|/\*(?:M?!\d*)?`,
    string: `['"]`,
    name: '`',
    lineEnd: /\n/g,
    commentsNest: false,
    escaping: ["'", '"'],
    doubtful: /^(['"]).*\\\1|^\/\*M?!.*(?:['"`#]|--|\/\*)/s,
    clientLine: /\s*delimiter[ \t]+(\S+)[^\n]*/iy,
    body: BEGIN,
    bodiesNest: true,
    nameQuote: '`',
    placeholder: () => '?',
  },
  sqlite: {
    comment: String.raw`--|/\*`,
    string: "'",
    name: '["`[]',
    lineEnd: /\n/g,
    commentsNest: false,
    escaping: [],
    doubtful: undefined,
    clientLine: undefined,
    body: BEGIN,
    bodiesNest: false,
    // SQLite reads a double-quoted name that matches no column as a string, in some builds.
    nameQuote: '`',
    placeholder: () => '?',
  },
};

export function quoteName(name: string, dialect: Dialect): string {
  const { nameQuote } = SYNTAX[dialect];
  return nameQuote + name.replaceAll(nameQuote, nameQuote + nameQuote) + nameQuote;
}
