import type { Catalog } from '../catalog.js';
import { invalid, unsupported, type Place } from '../errors.js';
import { compileExpression, compilePath } from '../expression/compile.js';
import type { Text } from '../xml/element.js';
import type { Render } from './compile.js';
import { substitute } from './substitute.js';

const OPTIONS = ['jdbcType', 'javaType', 'jdbcTypeName', 'numericScale', 'typeHandler', 'mode'];

const EXPRESSIONS = /\\([#$]\{)|([#$])\{([^}$]*(?:(?:\$\{[^}]*\}|\$)[^}$]*)*)(\}?)/g;

/** Compiles SQL text with its `#{bound}` and `${substituted}` expressions. */
export function compileText(node: Text, catalog: Catalog): Render {
  const source = tidy(node);
  const parts: Render[] = [];
  const literals = [''];
  let [at, line] = [0, node.line];
  for (const match of source.matchAll(EXPRESSIONS)) {
    const [whole, escaped, sign, inside, closed] = match;
    const before = source.slice(at, match.index);
    literals[parts.length] += before + (escaped ?? '');
    at = match.index + whole.length;
    const place = { file: node.file, line: (line += before.split('\n').length - 1) };
    if (escaped) continue;
    if (!closed) throw invalid(place, `${sign}{ is never closed.`);
    const compile = sign === '#' ? placeholder : substitution;
    parts.push(compile(inside!, place, catalog));
    literals.push('');
  }
  literals[parts.length] += source.slice(at);
  return (scope) => {
    let text = literals[0]!;
    for (let i = 0; i < parts.length; i++) text += parts[i]!(scope) + literals[i + 1]!;
    return text;
  };
}

const QUOTES_AND_COMMENTS = /[#$]\{[^}]*\}|'[^']*'|"[^"]*"|`[^`]*`|\/\*[^]*?\*\/|--.*|['"`]/g;

/** Drops line comments, which would hide an AND from `<where>` or swallow the text after them. */
function tidy(node: Text): string {
  const tokens: string[] = node.text.match(QUOTES_AND_COMMENTS) ?? [];
  // Where quoting depends on the dialect or goes on in another node, the text stays as it is.
  const plain =
    !/\\['"]|\$\w*\$(?!\{)/.test(node.text) && !tokens.some(({ length }) => length === 1);
  const clean = (token: string, index: number): string => {
    if (token.startsWith("'") && /(?<!\\)#\{/.test(token)) {
      const line = node.line + node.text.slice(0, index).split('\n').length - 1;
      const message = `#{} cannot be inside the quotes of ${token}. Build the text with <bind>.`;
      throw invalid({ file: node.file, line }, message);
    }
    // To MySQL, 5--1 is a subtraction.
    const comment =
      token.startsWith('--') && !/\S--\S/.test(node.text[index - 1] + token.slice(0, 3));
    return comment || (!index && token.startsWith('--')) ? '' : token;
  };
  const text = plain ? node.text.replace(QUOTES_AND_COMMENTS, clean) : node.text;
  const trimmed = text.trimEnd();
  const lastLine = trimmed.slice(trimmed.lastIndexOf('\n') + 1);
  return /--|#(?!\{)/.test(lastLine) ? `${trimmed}\n` : trimmed;
}

function placeholder(inside: string, place: Place, catalog: Catalog): Render {
  const [head = '', ...rest] = inside.split(',');
  const options = new Map<string, string>();
  for (const option of rest.filter((text) => text.trim())) {
    const [name = '', value] = option.split('=').map((word) => word.trim());
    if (!OPTIONS.includes(name) || !value || (name === 'mode' && value !== 'IN')) {
      throw unsupported(place, `"${option.trim()}" in #{${inside}}`);
    }
    options.set(name, value);
  }
  // `#{name:VARCHAR}` is an older way to give the jdbcType.
  const value = compilePath(head.replace(/:\s*\w+\s*$/, '').trim(), place, catalog);
  const handler = catalog.typeHandler(options.get('typeHandler'), place);
  const numbered = catalog.options.dialect === 'postgres';
  return (scope) => {
    const given = value(scope);
    const bound = given !== null && handler?.toDatabase ? handler.toDatabase(given) : given;
    const count = scope.values.push(bound);
    return numbered ? `$${count}` : '?';
  };
}

function substitution(inside: string, place: Place, catalog: Catalog): Render {
  const value = compileExpression(inside, place, catalog);
  return (scope) => substitute(value(scope), inside, place, catalog.options.dialect);
}
