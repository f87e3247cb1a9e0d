import { fail } from '../errors.js';
import type { Origin } from '../syntax.js';

export interface Variable {
  readonly value: string;
  readonly origin: Origin;
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

/** Reads a `.env` file. The usual libraries skip a line that they cannot read; this refuses it. */
export function parseDotenv(text: string, file: string): Map<string, Variable> {
  const variables = new Map<string, Variable>();
  const lines = text.split('\n');
  for (let i = 0; i < lines.length; i++) {
    const origin = { name: file, line: i + 1 };
    const line = lines[i]!.trimStart();
    if (!line || line.startsWith('#')) continue;
    const [head, name] =
      /^(?:export\s+)?([\w.-]+)\s*=/.exec(line) ??
      fail('CONFIG_SYNTAX', 'A line is not NAME=value.', origin);
    const rest = line.slice(head.length);
    const quote = /^\s*(["'`])/.exec(rest)?.[1];
    let value = '';
    if (!quote) value = rest.split(/\s#/, 1)[0]!.trim();
    else {
      let piece = rest.trimStart().slice(1);
      for (let at = 0; ; at++) {
        if (at === piece.length) {
          piece =
            lines[++i] ??
            fail('CONFIG_SYNTAX', `The quote that opens ${name} is never closed.`, origin);
          value += '\n';
          at = -1;
        } else if (piece[at] === quote) {
          if (/^\s*(#|$)/.test(piece.slice(at + 1))) break;
          fail('CONFIG_SYNTAX', `There is more text after the closing quote of ${name}.`, origin);
        } else if (quote === '"' && /^\\[nrt"\\]/.test(piece.slice(at, at + 2))) {
          value += ESCAPES[piece[++at]!] ?? piece[at];
        } else value += piece[at];
      }
    }
    variables.set(name!, { value, origin: { name: `${name} in ${file}`, line: origin.line } });
  }
  return variables;
}
