import { tokenize, type SqlToken } from '@tenon/sql/kit';
import type { Catalog } from '../catalog.js';
import { errorAt, invalid, type Place } from '../errors.js';
import { compileExpression } from '../expression/compile.js';
import type { Text } from '../xml/element.js';
import { placeholder } from './placeholder.js';
import type { Body, Render } from './render.js';
import { substitution } from './substitute.js';

export const EXPRESSIONS = /\\([#$]\{)|([#$])\{([^}$]*(?:(?:\$\{[^}]*\}|\$)[^}$]*)*)(\}?)|\?/g;
/** A body in dollar quotes is read as the code that it holds. */
const DOLLAR_QUOTE = String.raw`\$(?!\d)[\w\P{ASCII}]*\$(?!\{)`;
/** What opens the body of a block or a function, as against a string. */
const CODE_QUOTE = new RegExp(String.raw`\b(?:do|as|language\s+\w+)\s+(${DOLLAR_QUOTE})`, 'iu');
/** On MySQL too, `--note` is dropped as a comment, though `5--1` is a subtraction. */
const BEFORE_TIDYING = String.raw`\$?[#$]\{[^}]*\}?|(?<!\S)--(?=\S)[^\r\n]*`;
/** `parseMapper` reads every file as PostgreSQL's, which has none of these forms of MySQL's. */
const FOREIGN = /`|\\"|(?<!\S)#(?![{>-])/;
const WRITES = /\b(?:delete|(?:insert|merge)[\s*]+into|update(?<!\b(?:for|key)[\s*]+update))\b/i;

/** With `typed`, the text is for a real database, so its dialect is no guess. */
type Reading = Pick<Catalog['options'], 'dialect' | 'typed'>;

/** Enough of the text on each side of a `${}` to tell what belongs there. */
const NEARBY = 40;

/** Compiles SQL text with its `#{bound}` and `${substituted}` expressions. */
export function compileText(node: Text, body: Body): Render {
  const { options } = body.catalog;
  const { dialect } = options;
  const source = tidy(node, options, body.open);
  // The SQL as it is sent, at the same length, with a word for each expression.
  const sent = source.replace(EXPRESSIONS, (whole, _, sign) =>
    sign ? '_'.repeat(whole.length) : whole,
  );
  const tokens = [...tokenize(sent, dialect, DOLLAR_QUOTE)];
  // Each quote and comment is filled with the last character of what opens it.
  const filled = replacing(sent, tokens, ({ kind, opener, text, closed }) =>
    closed && kind !== 'mark' && kind !== 'directive' ? opener.at(-1)!.repeat(text.length) : text,
  );
  body.texts.push(source);
  body.balanced &&= isCertain(sent, tokens);
  body.writes ||= WRITES.test(filled);
  const isQuoted = followQuotes(sent, body);
  const parts: Render[] = [];
  const literals = [''];
  let [at, line] = [0, node.line];
  for (const match of source.matchAll(EXPRESSIONS)) {
    const [whole, escaped, sign, inside, closed] = match;
    const enclosure = filled[match.index] === sent[match.index] ? undefined : filled[match.index];
    if (whole === '?' && (!body.positional || enclosure)) continue;
    const before = source.slice(at, match.index);
    literals[parts.length] += before + (escaped ?? '');
    at = match.index + whole.length;
    const place = { file: node.file, line: (line += before.split('\n').length - 1) };
    if (escaped) continue;
    if (whole === '?') parts.push(positional(body.positional!, place));
    else if (!closed) throw invalid(place, `${sign}{ is never closed.`);
    else if (sign === '#' && options.typed && isQuoted(match.index))
      throw invalid(place, '#{} cannot be inside quotes that span elements. Remove them.');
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

/** Notes what this text leaves open. Returns a test for being in a string that spans elements. */
function followQuotes(sent: string, body: Body): (index: number) => boolean {
  const tag = (body.codeQuote ??= CODE_QUOTE.exec(sent)?.[1]);
  const code = tag ? sent.replaceAll(tag, ' '.repeat(tag.length)) : sent;
  const before = `${body.open} `;
  const tokens = [...tokenize(before + code, body.catalog.options.dialect)];
  const last = tokens.at(-1);
  body.open = last && !last.closed ? last.opener : '';
  const certain = !tokens.some(({ doubtful }) => doubtful);
  const spanning = tokens.filter(
    ({ kind, opener, index, closed }) =>
      kind === 'string' && opener !== '"' && (index === 0 || (!closed && certain)),
  );
  return (at) =>
    spanning.some(({ index, text }) => {
      const start = index - before.length;
      return at >= start && at < start + text.length;
    });
}

/** The line on which this text ends, if it ends inside a line comment. */
export function commentedLine({ text, line }: Text, { open, catalog }: Body): number | undefined {
  const source = `${open} ${text}`;
  const last = [...tokenize(source, catalog.options.dialect, BEFORE_TIDYING)].at(-1);
  const runsOn =
    last && /^(?:--|#$)/.test(last.opener) && last.index + last.text.length === source.length;
  return runsOn ? line + text.split('\n').length - 1 : undefined;
}

const isDollarQuote = ({ opener }: SqlToken): boolean => /^\$.*\$$/.test(opener);

/** False where quoting goes on in another node, or depends on the server's settings. */
const isCertain = (text: string, tokens: readonly SqlToken[]): boolean =>
  !/\\['"]/.test(text) &&
  tokens.every((token) => token.closed && token.kind !== 'directive' && !isDollarQuote(token));

function replacing(text: string, tokens: SqlToken[], by: (token: SqlToken) => string): string {
  const ends = [0, ...tokens.map((token) => token.index + token.text.length)];
  return (
    tokens.map((t, i) => text.slice(ends[i], t.index) + by(t)).join('') + text.slice(ends.at(-1))
  );
}

/** Drops `--` comments, which would hide an AND from `<where>` or swallow the text after them. */
export function tidy(node: Text, { dialect, typed }: Reading, open = ''): string {
  const tokens = [...tokenize(node.text, dialect, BEFORE_TIDYING)];
  const foreign =
    !typed && dialect === 'postgres' && FOREIGN.test(replacing(node.text, tokens, () => ' '));
  if (!open && !foreign && tokens.every(({ closed }) => closed)) refuseQuoted(node, tokens);
  const dropping = !open && isCertain(node.text, tokens);
  const text = replacing(node.text, tokens, ({ opener, text }) =>
    dropping && opener.startsWith('--') ? '' : text,
  ).trimEnd();
  return /--|#(?!\{)/.test(text.slice(text.lastIndexOf('\n') + 1)) ? `${text}\n` : text;
}

/** The server would take a placeholder inside a string for text. */
function refuseQuoted(node: Text, tokens: readonly SqlToken[]): void {
  const ambiguous = tokens.some(({ doubtful }) => doubtful) && readsWithEscapes(node.text);
  for (const { kind, opener, text, index, doubtful } of tokens) {
    if (doubtful && ambiguous) return;
    if (kind !== 'string' || opener === '"' || !/(?<!\\)#\{/.test(text)) continue;
    const line = node.line + node.text.slice(0, index).split('\n').length - 1;
    const message = `#{} cannot be inside the quotes of ${text}. Build the text with <bind>.`;
    throw invalid({ file: node.file, line }, message);
  }
}

/** Whether the text also makes sense to a server on which a backslash escapes a quote. */
function readsWithEscapes(text: string): boolean {
  const tokens = [...tokenize(text, 'mysql', BEFORE_TIDYING)];
  return tokens.every(({ closed }) => closed) && !replacing(text, tokens, () => '').includes('\\');
}

function positional(parameters: readonly Render[], place: Place): Render {
  return (scope) => {
    const next = parameters[scope.values.length];
    if (next) return next(scope);
    const message = `There are more ? than the ${parameters.length} that the parameterMap lists.`;
    throw errorAt('MAPPER_PARAMETER', place, message);
  };
}
