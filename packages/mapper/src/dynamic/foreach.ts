import { errorAt } from '../errors.js';
import type { Evaluate } from '../expression/compile.js';
import { entriesOf } from '../expression/java-methods.js';
import { flag, type Element } from '../xml/element.js';
import type { CompileText, Render } from './render.js';

type Items = { entries(): Iterable<[unknown, unknown]> };

/** Lists give their positions as the index, and maps and objects their keys. */
function itemsOf(value: unknown): Items | undefined {
  if (typeof value !== 'object' || value === null || value instanceof Date) return undefined;
  if (Array.isArray(value) || value instanceof Map) return value;
  return Symbol.iterator in value ? [...(value as Iterable<unknown>)] : entriesOf(value);
}

export function foreach(
  element: Element,
  collection: Evaluate,
  compileItem: () => Render,
  compileText: CompileText,
  /** Whether the statement means the same with nothing written here. */
  mayBeEmpty: () => boolean,
  /** Whether a list whose items all write nothing is as bad as an empty one. */
  mustWrite: () => boolean,
): Render {
  const { item, index, collection: source, ...texts } = element.attributes;
  // In the order of the text, since `open` may open a quote.
  const [open, body] = [compileText(texts.open ?? ''), compileItem()];
  const [separator, close] = [compileText(texts.separator ?? ''), compileText(texts.close ?? '')];
  const nullable = flag(element, 'nullable');
  const names = [item, index].filter((name) => name !== undefined);

  return (scope) => {
    const value = collection(scope);
    if (value === null && nullable) return '';
    const items = itemsOf(value);
    if (!items) {
      const given = value === null ? 'null' : `a ${typeof value}`;
      throw errorAt(
        'MAPPER_PARAMETER',
        element,
        `<foreach> needs a list, but "${source}" is ${given}.`,
      );
    }
    const variables = (scope.variables ??= new Map());
    const hidden = names.map((name) => variables.get(name));
    const before = scope.values.length;
    scope.loops++;
    let text = open(scope);
    let [count, written] = [0, 0];
    for (const [key, entry] of items.entries()) {
      count++;
      if (item) variables.set(item, entry ?? null);
      if (index) variables.set(index, key);
      const bound = scope.values.length;
      const between = written ? separator(scope) : '';
      const piece = body(scope);
      if (!piece) scope.values.length = bound;
      else text += written++ ? ` ${between} ${piece}` : ` ${piece}`;
    }
    if (!count && mayBeEmpty()) {
      scope.values.length = before;
      return '';
    }
    if (!count) {
      // Writing nothing would break the SQL or, worse, drop a filter.
      const message = `"${source}" is empty, and SQL has no empty list. Say what that means with <if> or <choose>, or check before the call.`;
      throw errorAt('MAPPER_EMPTY_LIST', element, message);
    }
    if (!written && mustWrite()) {
      const message = `No group of "${source}" has a condition, so the statement would lose its filter.`;
      throw errorAt('MAPPER_EMPTY_LIST', element, message);
    }
    names.forEach((name, i) =>
      hidden[i] === undefined ? variables.delete(name) : variables.set(name, hidden[i]),
    );
    const end = close(scope);
    return end ? `${text} ${end}` : text;
  };
}
