import { Sql, type Dialect } from '@tenon/sql';
import { errorAt, type Place } from '../errors.js';
import type { Evaluate } from '../expression/compile.js';
import { isCollection } from '../expression/scope.js';
import type { Body, Render } from './render.js';

/** Where a `${}` stands, which decides what is harmless there. */
export interface Site extends Place {
  readonly source: string;
  /** The last character of what opens the quote or comment that it is in. */
  readonly enclosure: string | undefined;
  readonly before: string;
  readonly after: string;
}

const S = String.raw`[ \t\r\n]`;
const WORD = String.raw`[\p{L}_][\p{L}\d_]*`;
const NUMBER = String.raw`-?\d+(?:\.\d+)?`;
/** A character that neither ends a quote nor escapes its end, on any database. */
const INERT = String.raw`[^'"\x60\\\p{Cc}]`;
const OPERATOR = `(?:[<>]=?|<>|!?=|(?:not${S}+)?(?:i?like|in|between)|is${S}+(?:not${S}+)?null)`;

const pattern = (source: string): RegExp => new RegExp(`^${S}*(?:${source})${S}*$`, 'iu');
const listOf = (item: string): string => `${item}(?:${S}*,${S}*${item})*`;

function formsWith(quotes: string[]): Record<'names' | 'order' | 'condition', RegExp> {
  const step = [WORD, ...quotes.map((q) => String.raw`${q}[\p{L}\d_][\p{L}\d_ $-]*${q}`)].join('|');
  const name = String.raw`(?:${step})(?:\.(?:${step})){0,3}`;
  const sorted = `(?:${name}|${NUMBER})(?:${S}+(?:asc|desc))?(?:${S}+nulls${S}+(?:first|last))?`;
  return {
    names: pattern(listOf(sorted)),
    order: pattern(`order${S}+by${S}+${listOf(sorted)}`),
    // MyBatis Generator's plugin for caseless searches writes upper(name).
    condition: pattern(`(?:${name}|(?:upper|lower)\\(${name}\\))(?:${S}+|(?=[<>!=]))${OPERATOR}`),
  };
}

const UNQUOTED = formsWith([]);
const QUOTED: Record<Dialect, typeof UNQUOTED> = {
  postgres: formsWith(['"']),
  mysql: formsWith(['"', '`']),
  sqlite: formsWith(['"', '`']),
};
const OPERATOR_ALONE = pattern(OPERATOR);
const LIMIT = pattern(String.raw`limit${S}+\d+(?:(?:${S}*,${S}*|${S}+offset${S}+)\d+)?`);
const LITERALS = pattern(listOf(`'${INERT}*'`));
const IN_QUOTES = new RegExp(`^${INERT}*$`, 'u');
const NAME_START = new RegExp(String.raw`^(?:${WORD}\.){1,3}$`, 'u');
const NAME_REST = /^[\p{L}\d_]+$/u;
const IN_NAME = /[\p{L}_]\d*$/u;
const IN_PATTERN =
  /(?:\b(?:[ir]?like|regexp|glob|similar\s+to|instr|locate|strpos|position|starts_with)\b|~)(?![^]*\s(?:and|or|where)\s)/i;
const LONGEST = 1_000_000;

/** A `${}`, whose text goes into the SQL itself and so must be harmless. */
export function substitution(evaluate: Evaluate, site: Site, body: Body): Render {
  const { source, enclosure, before, after } = site;
  const { dialect } = body.catalog.options;
  const inQuotes = !!enclosure && `'"\``.includes(enclosure);
  const [endsName, startsName] = [/[\p{L}\d_]$/u.test(before), /^[\p{L}_]/u.test(after)];
  const isValue = /(?:[=<>]|\blike|\bin\s*\()\s*$/i.test(before);
  const isCondition = /(?:^|\(|\b(?:and|or|not|where|on|having))\s*$/i.test(before);
  // Empty text in a pattern matches every row, and after `1=1` it is no part of a name.
  const mayBeEmpty = inQuotes ? !IN_PATTERN.test(before) : IN_NAME.test(before) || startsName;
  const inLineComment = enclosure === '-' || enclosure === '#';
  // To MySQL, two minus signs start a comment only if a space follows.
  const afterMinuses = !enclosure && before.endsWith('--');
  const isOrder = /order|sort/i.test(source);
  const isLimit = /limit|pag(?:e|ing)/i.test(source);

  function harmless(text: string): boolean {
    if (text.length > LONGEST) return false;
    if (inQuotes && body.balanced) return IN_QUOTES.test(text);
    // A quote in the text is safe only where it is certain that no other is open.
    const open = body.balanced && !enclosure;
    const forms = open ? QUOTED[dialect] : UNQUOTED;
    return (
      forms.names.test(text) ||
      (endsName && NAME_REST.test(text)) ||
      (startsName && NAME_START.test(text)) ||
      (isValue
        ? open && LITERALS.test(text)
        : OPERATOR_ALONE.test(text) ||
          (isCondition && forms.condition.test(text)) ||
          (isLimit && !body.writes && LIMIT.test(text)) ||
          (isOrder && !body.writes && forms.order.test(text)))
    );
  }

  // The value is left out: it may be hostile, or a secret.
  function refuse(why: string): never {
    throw errorAt('MAPPER_UNSAFE_TEXT', site, `\${${source}} ${why}`);
  }

  return (scope) => {
    const value = evaluate(scope);
    if (value instanceof Sql) {
      const { text, values } = value.compile(dialect);
      if (!values.length) return text;
      refuse('takes no SQL that has bound values. Write that SQL in the file, with #{} for each.');
    }
    const text = textOf(value);
    if (inLineComment ? /[\r\n]/.test(text ?? '') : afterMinuses && !/^[^\s-]/.test(text ?? ''))
      refuse('has a value that would start or end a comment here.');
    if (text !== undefined && !text.trim()) {
      const part = value !== null && mayBeEmpty;
      if (part || !body.writes) return inQuotes ? text.replace(/[^ ]/g, ' ') : '';
      refuse(
        `is ${value === null ? 'null' : 'blank'}, which could take a filter off a statement that changes rows. Give it a value, guard it with <if>, or pass raw('') to write nothing.`,
      );
    }
    if (text !== undefined && (Number.isFinite(value) || harmless(text))) {
      // After a minus in the statement, another would start a comment.
      return text.startsWith('-') && !(inQuotes && body.balanced) ? ` ${text}` : text;
    }
    if (enclosure === "'") {
      refuse(
        'is inside quotes, and its value could end them. Replace the whole quoted text with a #{}, building its value with <bind> if it has other parts.',
      );
    }
    return refuse(
      isValue
        ? `takes numbers, names or simple quoted text, but its value is something else. Bind a value with #{${source}}, or a list with <foreach>.`
        : 'takes numbers, names with an optional asc or desc, or a name and an operator, but its value is something else. If your own code wrote that SQL, pass it as raw(text), from @tenon/sql.',
    );
  };
}

const isPlain = (value: unknown): boolean =>
  Number.isFinite(value) || ['string', 'bigint', 'boolean'].includes(typeof value);

function textOf(value: unknown): string | undefined {
  if (value === null) return '';
  if (!isCollection(value)) return isPlain(value) ? String(value) : undefined;
  const items = [...value];
  const present = (item: unknown): boolean => isPlain(item) && !!String(item).trim();
  return items.length && items.every(present) ? items.join(',') : undefined;
}
