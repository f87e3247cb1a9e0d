import type { Dialect } from '@tenon/sql';
import { tokenize, type SqlToken } from '@tenon/sql/kit';
import { errorAt, invalid, type Place } from '../errors.js';
import { compileExpression } from '../expression/compile.js';
import type { Text } from '../xml/element.js';
import { placeholder } from './placeholder.js';
import type { Body, Render } from './render.js';
import { substitution } from './substitute.js';

export const EXPRESSIONS = /\\([#$]\{)|([#$])\{([^}$]*(?:(?:\$\{[^}]*\}|\$)[^}$]*)*)(\}?)|\?/g;
/** A body in dollar quotes is read as the code that it holds. */
const DOLLAR_QUOTE = String.raw`\$(?!\d)[\w\P{ASCII}]*\$(?!\{)`;
/** On MySQL too, `--note` is dropped as a comment, though `5--1` is a subtraction. */
const BEFORE_TIDYING = String.raw`[#$]\{[^}]*\}?|${DOLLAR_QUOTE}|(?<!\S)--.*`;
const WRITES = /\b(?:delete|insert\s+into|merge\s+into|update(?<!\b(?:for|key)\s+update))\b/i;

/** Enough of the text on each side of a `${}` to tell what belongs there. */
const NEARBY = 40;

/** Compiles SQL text with its `#{bound}` and `${substituted}` expressions. */
export function compileText(node: Text, body: Body): Render {
  const { dialect } = body.catalog.options;
  const source = tidy(node, dialect);
  // The SQL as it is sent, at the same length, with a word for each expression.
  const sent = source.replace(EXPRESSIONS, (whole, _, sign) =>
    sign ? '_'.repeat(whole.length) : whole,
  );
  const all = [...tokenize(sent, dialect, DOLLAR_QUOTE)];
  const tokens = all.filter(({ kind, closed }) => closed && kind !== 'mark');
  const enclosureAt = enclosures(tokens);
  body.texts.push(source);
  body.balanced &&= isCertain(sent, all);
  body.writes ||= WRITES.test(
    without(
      sent,
      tokens.filter(({ kind }) => kind !== 'directive'),
      ' ',
    ),
  );
  const parts: Render[] = [];
  const literals = [''];
  let [at, line] = [0, node.line];
  for (const match of source.matchAll(EXPRESSIONS)) {
    const [whole, escaped, sign, inside, closed] = match;
    const enclosure = enclosureAt(match.index);
    if (whole === '?' && (!body.positional || enclosure)) continue;
    const before = source.slice(at, match.index);
    literals[parts.length] += before + (escaped ?? '');
    at = match.index + whole.length;
    const place = { file: node.file, line: (line += before.split('\n').length - 1) };
    if (escaped) continue;
    if (whole === '?') parts.push(positional(body.positional!, place));
    else if (!closed) throw invalid(place, `${sign}{ is never closed.`);
    else if (sign === '#') parts.push(placeholder(inside!, place, body));
    else {
      const site = {
        ...place,
        source: inside!,
        enclosure,
        before: source.slice(Math.max(0, match.index - NEARBY), match.index),
        after: source.slice(at, at + NEARBY),
      };
      parts.push(substitution(compileExpression(inside!, place, body), site, body));
    }
    literals.push('');
  }
  literals[parts.length] += source.slice(at);
  return (scope) => {
    let text = literals[0]!;
    for (let i = 0; i < parts.length; i++) text += parts[i]!(scope) + literals[i + 1]!;
    return text;
  };
}

/** Asked with rising positions, gives the last character of what opened the token around each. */
function enclosures(tokens: readonly SqlToken[]): (index: number) => string | undefined {
  let next = 0;
  return (index) => {
    while (next < tokens.length && tokens[next]!.index + tokens[next]!.text.length <= index) next++;
    const token = tokens[next];
    return token && token.index < index ? token.opener.at(-1) : undefined;
  };
}

/** False where quoting goes on in another node, or depends on the server's settings. */
const isCertain = (text: string, tokens: readonly SqlToken[]): boolean =>
  !/\\['"]/.test(text) &&
  tokens.every(
    ({ kind, opener, closed }) => closed && kind !== 'directive' && !opener.endsWith('$'),
  );

function without(text: string, tokens: readonly SqlToken[], gap: string): string {
  const starts = [0, ...tokens.map((token) => token.index + token.text.length)];
  return starts.map((start, i) => text.slice(start, tokens[i]?.index)).join(gap);
}

/** Drops line comments, which would hide an AND from `<where>` or swallow the text after them. */
export function tidy(node: Text, dialect: Dialect): string {
  const tokens = [...tokenize(node.text, dialect, BEFORE_TIDYING)];
  // `parseMapper` reads a file as PostgreSQL's, whichever database it is for.
  const foreign =
    dialect === 'postgres' && /`|(?<!\S)#(?![{>-])/.test(without(node.text, tokens, ' '));
  const certain = isCertain(node.text, tokens);
  for (const { opener, text, index } of certain && !foreign ? tokens : []) {
    if (!opener.endsWith("'") || opener.startsWith('--') || !/(?<!\\)#\{/.test(text)) continue;
    const line = node.line + node.text.slice(0, index).split('\n').length - 1;
    const message = `#{} cannot be inside the quotes of ${text}. Build the text with <bind>.`;
    throw invalid({ file: node.file, line }, message);
  }
  const comments = tokens.filter(({ opener }) => opener.startsWith('--') || opener === '#');
  const text = certain ? without(node.text, comments, '') : node.text;
  const trimmed = text.trimEnd();
  const lastLine = trimmed.slice(trimmed.lastIndexOf('\n') + 1);
  return /--|#(?!\{)/.test(lastLine) ? `${trimmed}\n` : trimmed;
}

function positional(parameters: readonly Render[], place: Place): Render {
  return (scope) => {
    const next = parameters[scope.values.length];
    if (next) return next(scope);
    const message = `There are more ? than the ${parameters.length} that the parameterMap lists.`;
    throw errorAt('MAPPER_PARAMETER', place, message);
  };
}
