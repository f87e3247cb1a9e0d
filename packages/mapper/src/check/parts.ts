import type { Dialect, SqlBranch, SqlPart } from '@tenon/sql';
import type { Catalog } from '../catalog.js';
import { EXPRESSIONS, tidy } from '../dynamic/text.js';
import { overrides } from '../dynamic/trim.js';
import type { Place } from '../errors.js';
import { elementsOf, type Element, type Text } from '../xml/element.js';
import { conditionOf } from './conditions.js';

type Properties = ReadonlyMap<string, string>;

const TRIMS: Record<string, Element['attributes']> = {
  where: { prefix: 'WHERE', prefixOverrides: 'and|or' },
  set: { prefix: 'SET', prefixOverrides: ',', suffixOverrides: ',' },
};

const fill = (text: string, properties: Properties): string =>
  text.replace(/(?<!\\)\$\{([^{}]*)\}/g, (all, name: string) => properties.get(name.trim()) ?? all);

/** A statement that compiles, with its includes filled in and its branches left open. */
export function partsOf(catalog: Catalog, statement: Element): SqlPart[] {
  const { dialect } = catalog.options;
  const positional = !!statement.attributes.parameterMap;
  const body = ({ children }: Element, properties: Properties): SqlPart[] =>
    children.flatMap((child) =>
      'text' in child
        ? textParts({ ...child, text: fill(child.text, properties) }, dialect, positional)
        : elementParts(child, properties),
    );

  function elementParts(element: Element, properties: Properties): SqlPart[] {
    const { name, file, line } = element;
    const attribute = (key: string, of = element): string =>
      fill((TRIMS[of.name] ?? of.attributes)[key] ?? '', properties);
    const text = (key: string): SqlPart[] =>
      textParts({ file, line, text: attribute(key) }, dialect, false);
    switch (name) {
      case 'include': {
        const id = attribute('refid');
        const fragment =
          catalog.peek('sql', id, statement.namespace) ?? catalog.find('sql', id, element)!;
        const own = elementsOf(element).map(
          (one) => [one.attributes.name!, attribute('value', one)] as const,
        );
        return body(fragment, new Map([...properties, ...own]));
      }
      case 'if':
      case 'choose': {
        const all = name === 'if' ? [element] : elementsOf(element);
        const branches: SqlBranch[] = [];
        for (const one of all.toSorted(
          (a, b) => +(a.name === 'otherwise') - +(b.name === 'otherwise'),
        )) {
          const test =
            one.name === 'otherwise' || conditionOf(attribute('test', one), one, catalog);
          // The branches of other databases are no part of this one's statement.
          if (test)
            branches.push({ file: one.file, line: one.line, test, parts: body(one, properties) });
          if (test === true) break;
        }
        return [{ file, line, kind: 'choice', branches }];
      }
      case 'where':
      case 'set':
      case 'trim':
        return [
          {
            file,
            line,
            kind: 'trim',
            parts: body(element, properties),
            prefix: text('prefix'),
            suffix: text('suffix'),
            dropFirst: overrides(attribute('prefixOverrides'), 'start'),
            dropLast: overrides(attribute('suffixOverrides'), 'end'),
          },
        ];
      case 'foreach':
        return [
          ...text('open'),
          ...itemsOf(body(element, properties), text('separator')),
          ...text('close'),
        ];
      default:
        return [];
    }
  }
  return body(statement, new Map(Object.entries(catalog.options.properties ?? {})));
}

const JOINER = /^\s*(?:[,;]|and|or|union(?:\s+all)?)\s*$/i;

const says = (parts: readonly SqlPart[], pattern: RegExp): boolean =>
  pattern.test(parts.map((part) => (part.kind === 'text' ? part.text : '?')).join(''));

/** Two items show the separator. One has to do where the items may differ. */
function itemsOf(item: SqlPart[], separator: SqlPart[]): SqlPart[] {
  if (item.every(({ kind }) => kind === 'text' || kind === 'value')) {
    // A list of values may have to be as long as a list of columns.
    const listed = says(item, /^\s*\?\s*$/) && says(separator, /^\s*,\s*$/);
    const one = item.map((part) =>
      listed && part.kind === 'value' ? { ...part, guessed: true } : part,
    );
    return [...one, ...separator, ...one];
  }
  // A separator that the loop writes for itself has no place beside a single item.
  const written = item.filter((part) => !says([part], /^\s*$/));
  const ends = written.length > 1 ? [written[0], written.at(-1)] : [];
  const separates = (part: SqlPart): boolean =>
    part.kind === 'choice' && part.branches.length === 1 && says(part.branches[0]!.parts, JOINER);
  return item.filter((part) => !(ends.includes(part) && separates(part)));
}

function textParts(node: Text, dialect: Dialect, positional: boolean): SqlPart[] {
  const source = `${tidy(node, { dialect })} `;
  const parts: SqlPart[] = [];
  let [at, line] = [0, node.line];
  const place = (text: string): Place => {
    const start = { file: node.file, line };
    line += text.split('\n').length - 1;
    return start;
  };
  const write = (text: string): void => void parts.push({ ...place(text), kind: 'text', text });
  for (const { 0: whole, 1: escaped, 2: sign, index } of source.matchAll(EXPRESSIONS)) {
    if (whole === '?' && !positional) continue;
    write(source.slice(at, index) + (escaped ?? ''));
    at = index + whole.length;
    if (sign === '$') parts.push({ ...place(whole), kind: 'hole', source: whole });
    else if (!escaped) parts.push({ ...place(whole), kind: 'value', typed: true });
  }
  write(source.slice(at));
  return parts;
}
