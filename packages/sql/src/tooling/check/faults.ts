import { messageOf } from '@tenon/core/kit';
import type { Dialect } from '../../database.js';

export type NameKind = 'table' | 'column' | 'function' | 'type';

/** Why a database refused a statement, in terms that are the same on every engine. */
export interface Fault {
  /** `untyped` is a value whose type cannot be told, and `count` a list of the wrong length. */
  readonly kind: NameKind | 'syntax' | 'mismatch' | 'untyped' | 'count' | 'unsupported' | 'other';
  readonly message: string;
  /** The name that is unknown, with its qualifier if it has one. */
  readonly name: string | undefined;
  /** Its place in the text, if that can be told. */
  readonly at: number | undefined;
}

// The first group of a pattern is the name, or the text at which a syntax error lies.
const MESSAGES: Record<Dialect, [Fault['kind'], RegExp][]> = {
  postgres: [
    ['column', /^column "?(.+?)"?(?: of relation .*| specified in USING .*)? does not exist/],
    ['table', /^(?:relation|schema) "(.+)" does not exist|^missing FROM-clause entry .*"(.+)"/],
    ['function', /^(?:function|procedure) (.+?)\(.* does not exist/],
    ['type', /^type "(.+?)(?:\[\])?" does not exist/],
    ['count', /^INSERT has more|^VALUES lists|^each \w+ query must|^subquery has too/],
  ],
  mysql: [
    ['column', /^Unknown column '(.+)' in /],
    ['table', /^Table '[^.]*\.(.+)' doesn't exist|^Unknown table '(?:[^.]*\.)?(.+?)'/],
    ['function', /^(?:FUNCTION|PROCEDURE) [^.]*\.(\S+) does not exist/],
    ['type', /^Unknown data type: '(.+)'/],
    ['syntax', /near '([^]*)' at line \d+$/],
    ['count', /^Column count doesn't match|different number of columns/],
    ['unsupported', /not supported in the prepared statement protocol/],
    ['other', /^Column '(.+)' in .* is ambiguous/],
  ],
  sqlite: [
    ['column', /^no such column: "?([^"]+)|has no column named (.+)/],
    ['table', /^no such table: (?:main\.)?(.+)/],
    ['function', /^no such function: (.+)/],
    ['syntax', /^near "([^]*)": syntax error|^unrecognized token: "([^]*)"|^incomplete input/],
    ['count', /values for \d+ columns|values were supplied|same number of result columns/],
    ['other', /^ambiguous column name: (.+)/],
  ],
};
const STATES: Record<string, Fault['kind']> = {
  '42601': 'syntax',
  '42883': 'mismatch',
  '42804': 'mismatch',
  '42846': 'mismatch',
  '42P18': 'untyped',
  '42P08': 'untyped',
  '42725': 'untyped',
};

/** Reads a driver's error. One that is not about the statement, such as a lost link, is thrown. */
export function faultOf(error: unknown, text: string, dialect: Dialect): Fault {
  const { code, position, severity, fatal } = error as Record<string, string | undefined>;
  if (fatal || (dialect === 'postgres' && severity !== 'ERROR')) throw error;
  const message = messageOf(error);
  const [kind = STATES[code ?? ''] ?? 'other', pattern] =
    MESSAGES[dialect].find(([, one]) => one.test(message)) ?? [];
  const name = pattern?.exec(message)!.slice(1).find(Boolean);
  const short = message.startsWith('You have an error')
    ? `Syntax error near '${(name ?? '').split('\n')[0]!.slice(0, 40)}'`
    : message.replace(/\btenon_scratch_\w+\./g, '');
  const fault = { kind, message: short, name };
  // PostgreSQL counts characters, from 1.
  if (position) return { ...fault, at: [...text].slice(0, +position - 1).join('').length };
  const parameter = /parameter (\$\d+)/.exec(message)?.[1];
  if (kind !== 'syntax') return { ...fault, at: find(text, name ?? parameter, kind) };
  const near = name ? text.indexOf(name) : text.length;
  // SQLite names only a word, which tells the place if the statement has it once.
  const sure = near >= 0 && (dialect === 'mysql' || !name || near === text.lastIndexOf(name));
  return { ...fault, at: sure ? near : undefined };
}

/** Where a name is used, past strings, comments, other tables' columns and aliases. */
function find(text: string, name: string | undefined, kind: Fault['kind']): number | undefined {
  if (!name) return undefined;
  const code = text.replace(/'[^']*'|--.*|\/\*[^]*?\*\//g, (found) => ' '.repeat(found.length));
  const steps = name.split('.').map((step) => step.replace(/[\\^$*+?()[\]{}|/]/g, '\\$&'));
  const word = `${steps.join('["`\\]]?\\.["`\\[]?')}(?![\\p{L}\\d_])`;
  const lead = kind === 'table' ? '\\b(?:from|join|into|update)\\s+' : '[^.]|^';
  const patterns = [
    `(?<=(?:${lead})["\`]?)(?<![\\p{L}\\d_.]|\\bas\\s+)${word}${kind === 'function' ? '\\s*\\(' : ''}`,
    `(?<![\\p{L}\\d_])${word}`,
  ];
  return patterns.map((one) => code.search(new RegExp(one, 'iu'))).find((at) => at >= 0);
}
