import { Scanner } from '../hocon/scanner.js';
import type { Origin, Syntax } from '../syntax.js';

const HINT = 'Write ${path} or ${?path}. For the characters themselves, write $${.';

/** Reads the `${}` in a string of a format that has no substitutions of its own. */
export function interpolate(
  text: string,
  owner: readonly string[] | undefined,
  origin: Origin,
): Syntax {
  if (!text.includes('${')) return { kind: 'scalar', value: text, origin };
  const input = new Scanner(text, origin.name, origin.line);
  const parts: Syntax[] = [];
  while (input.next) {
    if (input.take('${')) {
      const optional = input.take('?');
      input.space();
      const path = input.path();
      if (!input.take('}')) input.fail('A substitution lacks its closing }.', HINT);
      parts.push({ kind: 'substitution', path, optional, prefix: [], owner, origin });
    } else {
      parts.push({
        kind: 'scalar',
        value: input.take('$${') ? '${' : input.match(/\$|[^$]+/y),
        origin,
      });
    }
  }
  return parts.length === 1 ? parts[0]! : { kind: 'concatenation', parts, origin };
}
