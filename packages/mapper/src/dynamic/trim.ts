import { errorAt } from '../errors.js';
import type { Element } from '../xml/element.js';
import type { Body, CompileText, Render } from './render.js';

const WORD = String.raw`[\p{L}\d_$]`;

/** A pattern for any of `a|b` at one end. A word matches only whole: OR is not in ORDER_ID. */
export function overrides(list: string | undefined, end: 'start' | 'end'): RegExp | undefined {
  const choices = (list ?? '').split('|').flatMap((choice) => {
    const text = choice.trim();
    const escaped = text.replace(/[\\^$.*+?()[\]{}/]/g, '\\$&').replace(/\s+/g, '\\s+');
    if (!text) return [];
    if (end === 'start') return /\w$/.test(text) ? `${escaped}(?!${WORD})` : escaped;
    return /^\w/.test(text) ? `(?<!${WORD})${escaped}` : escaped;
  });
  if (!choices.length) return undefined;
  const any = `(?:${choices.join('|')})`;
  return new RegExp(end === 'start' ? `^\\s*${any}\\s*` : `${any}\\s*$`, 'iu');
}

function trimmed(body: Render, first: RegExp | undefined, last: RegExp | undefined): Render {
  return (scope) => {
    let text = body(scope);
    if (first) text = text.replace(first, '');
    // A last line break ends a comment, which would swallow what follows without it.
    if (last) text = text.replace(last, (end) => (/[\r\n]/.test(end) ? '\n' : ''));
    return text.trimStart();
  };
}

const AND_OR = overrides('and|or', 'start');
const COMMAS = [overrides(',', 'start'), overrides(',', 'end')] as const;

/** Refuses a WHERE that its loops left empty, in a statement that changes rows. */
export function keepingFilter(element: Element, clause: Render, statement: Body): Render {
  return (scope) => {
    const { loops } = scope;
    const text = clause(scope);
    if (text || !statement.writes || scope.loops === loops) return text;
    const message = 'No item of the list gave a condition, so every row would be changed.';
    throw errorAt('MAPPER_EMPTY_LIST', element, message);
  };
}

export function where(body: Render): Render {
  const conditions = trimmed(body, AND_OR, undefined);
  return (scope) => {
    const text = conditions(scope);
    return text && `WHERE ${text}`;
  };
}

export function set(element: Element, body: Render): Render {
  const assignments = trimmed(body, ...COMMAS);
  return (scope) => {
    const text = assignments(scope);
    if (text) return `SET ${text}`;
    throw errorAt('MAPPER_PARAMETER', element, 'The <set> came out empty: nothing is updated.');
  };
}

export function trim(
  { attributes }: Element,
  compileBody: () => Render,
  compileText: CompileText,
): Render {
  const { prefix = '', suffix = '', prefixOverrides, suffixOverrides } = attributes;
  // In the order of the text, since `prefix` may open a quote.
  const [before, body, after] = [compileText(prefix), compileBody(), compileText(suffix)];
  const inner = trimmed(
    body,
    overrides(prefixOverrides, 'start'),
    overrides(suffixOverrides, 'end'),
  );
  return (scope) => {
    // Values are bound in the order of the text, so the prefix is rendered first.
    const bound = scope.values.length;
    const start = before(scope);
    const text = inner(scope);
    if (text) return `${start} ${text} ${after(scope)}`.trimStart();
    scope.values.length = bound;
    return '';
  };
}
