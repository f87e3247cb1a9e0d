import type { Dialect } from '@tenon/sql';
import { tokenize } from '@tenon/sql/kit';
import type { Rendered } from './dynamic/render.js';

/** Semicolons, brackets and placeholders. */
const MARKS: Record<Dialect, string> = {
  postgres: String.raw`[;()]|(?<![\p{L}\d_$])\$\d+`,
  mysql: '[;()?]',
  sqlite: '[;()?]',
};

/** The semicolons of a block or a routine's body, and a script's own transaction, are left alone. */
const BLOCK =
  /^\s*(?:(?:\w+\s*:\s*)?begin|start\s+transaction|commit|declare|end|(?:create|alter)\b[^]*\bbegin)\b/i;

/** The statements of a text, each with its own values. */
export function split(whole: Rendered, dialect: Dialect): Rendered[] {
  const source = whole.text;
  const first = source.indexOf(';');
  if (first < 0 || first === source.length - 1) return [whole];

  const statements: Rendered[] = [];
  let current: Rendered = { text: '', values: [] };
  let [code, at, depth, bound] = ['', 0, 0, 0];
  const tokens = tokenize(`${source}\n;`, dialect, MARKS[dialect]);
  for (const { kind, text: token, index, closed } of tokens) {
    if (!closed) return [whole];
    const before = source.slice(at, index);
    at = index + token.length;
    current.text += before;
    code += before;
    if (token === ';' && !depth) {
      if (BLOCK.test(code)) return [whole];
      if (code.trim()) statements.push(current);
      [current, code] = [{ text: '', values: [] }, ''];
    } else if (kind === 'mark' && /^[?$]/.test(token)) {
      const count = current.values.push(
        whole.values[token === '?' ? bound++ : +token.slice(1) - 1],
      );
      current.text += token === '?' ? token : `$${count}`;
    } else {
      depth += token === '(' ? 1 : token === ')' ? -1 : 0;
      current.text += token;
      if (kind !== 'comment') code += ' _ ';
    }
  }
  // A `?` inside a quote or comment has moved each later value to the wrong place.
  if (dialect !== 'postgres' && bound !== whole.values.length) return [whole];
  // Text that does not balance goes as it is, for the server to say what is wrong with it.
  return depth || !statements.length ? [whole] : statements;
}
