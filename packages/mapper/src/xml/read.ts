import { SaxesParser } from 'saxes';
import { errorAt, invalid, unsupported, type Place } from '../errors.js';
import type { Element } from './element.js';
import { checkElement, holdsSql } from './grammar.js';

const MOST_CHARACTERS = 5_000_000;
const DEEPEST = 100;

const linesIn = (text: string): number => text.split('\n').length - 1;

/** Parses XML into checked elements. Nothing that it names is ever fetched. */
export function readXml(xml: string, file: string, rootName: string, namespace = ''): Element {
  if (xml.length > MOST_CHARACTERS) {
    const message = `The file has over ${MOST_CHARACTERS} characters. Split it.`;
    throw errorAt('MAPPER_TOO_LARGE', { file, line: 1 }, message);
  }
  const parser = new SaxesParser();
  const here = (): Place => ({ file, line: parser.line });
  const open: Element[] = [];
  let root: Element | undefined;
  let start = here();
  /** The last line with `--` or `#` in its plain text. */
  let commented = 0;

  parser.on('error', ({ message }) => {
    const fault = message.replace(/^\d+:\d+: /, '');
    const inside = open.at(-1);
    const hint = /character|entity|name/.test(fault)
      ? ' In SQL and tests, write < as &lt; and & as &amp;.'
      : '';
    const where = inside ? ` (inside the <${inside.name}> of line ${inside.line})` : '';
    throw errorAt('MAPPER_XML', here(), `Broken XML${where}: ${fault}${hint}`);
  });
  parser.on('doctype', (doctype) => {
    if (doctype.includes('<!ENTITY')) throw unsupported(here(), '<!ENTITY>', 'Use <sql> instead.');
  });
  // The parser has read one character past the name, which may have ended the line.
  parser.on('opentagstart', () => (start = { file, line: parser.line - (parser.column ? 0 : 1) }));
  parser.on('opentag', ({ name, attributes }) => {
    const parent = open.at(-1);
    if (!parent && name !== rootName)
      throw invalid(start, `Expected <${rootName}>, not <${name}>.`);
    if (open.length === DEEPEST) {
      throw errorAt('MAPPER_TOO_LARGE', start, `Elements nest more than ${DEEPEST} deep.`);
    }
    if (!parent) namespace ||= attributes.namespace ?? '';
    const element: Element = { ...start, name, namespace, attributes, children: [] };
    checkElement(element, parent);
    parent?.children.push(element);
    root ??= element;
    open.push(element);
  });
  parser.on('closetag', () => open.pop());
  for (const event of ['text', 'cdata'] as const) {
    parser.on(event, (text) => {
      const parent = open.at(-1);
      if (!parent || !text.trim()) return;
      const place = { file, line: parser.line - linesIn(text.trimStart()) };
      const last = parent.children.at(-1);
      // A comment takes the rest of its line, with any CDATA there.
      if (place.line === commented && last && 'text' in last)
        parent.children.splice(-1, 1, { ...last, text: `${last.text} ${text.trimStart()}` });
      else if (holdsSql(parent)) parent.children.push({ ...place, text: text.trimStart() });
      // Between statements or mappings, stray text changes nothing, and MyBatis skips it too.
      else if (/^(choose|include|bind)$/.test(parent.name)) {
        throw invalid(place, `<${parent.name}> cannot hold text.`);
      }
      if (event === 'text' && /--|#(?!\{)/.test(text.slice(text.lastIndexOf('\n') + 1)))
        commented = parser.line;
    });
  }
  // The declaration has done its work, and the parser would refuse a blank line before it.
  parser.write(xml.replace(/^\s*<\?xml\s[^>]*\?>/, (found) => found.replace(/[^\n]/g, ''))).close();
  return root!;
}
