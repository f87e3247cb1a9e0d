import { checkNesting, fail } from '../errors.js';
import { nest, type Fields, type Origin } from '../syntax.js';

const ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r', f: '\f' };

function unescape(text: string, at: Origin): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, code: string) => {
    if (code === 'u') fail('CONFIG_SYNTAX', 'A \\u escape needs four hex digits.', at);
    return code.length > 1
      ? String.fromCharCode(parseInt(code.slice(1), 16))
      : (ESCAPES[code] ?? code);
  });
}

function continues(line: string): boolean {
  let end = line.length;
  while (line[end - 1] === '\\') end--;
  return (line.length - end) % 2 === 1;
}

/** Java's `.properties` format. Every value is text, and dots in a key nest it. */
export function parseProperties(text: string, name: string): Fields {
  const entries: [path: string[], value: string, origin: Origin][] = [];
  const lines = text.split('\n');
  for (let i = 0; i < lines.length; i++) {
    const origin = { name, line: i + 1 };
    let piece = lines[i]!.trimStart();
    if (!piece || '#!'.includes(piece[0]!)) continue;
    let line = '';
    for (; continues(piece); piece = lines[++i]?.trimStart() ?? '') line += piece.slice(0, -1);
    line += piece;
    let end = 0;
    while (end < line.length && !'=: \t\f'.includes(line[end]!)) end += line[end] === '\\' ? 2 : 1;
    const path = unescape(line.slice(0, end), origin).split('.');
    checkNesting(path.length, origin);
    entries.push([
      path,
      unescape(line.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, ''), origin),
      origin,
    ]);
  }
  // Where a key is both a value and a parent, the parent wins, so longer paths come last.
  entries.sort(([a], [b]) => a.length - b.length);
  return {
    kind: 'fields',
    fields: entries.map(([[first, ...rest], value, origin]) => [
      first!,
      nest(rest, { kind: 'scalar', value, origin }, origin),
    ]),
    origin: { name },
  };
}
