import type { Origin } from '../syntax.js';

export interface Variable {
  readonly value: string;
  readonly origin: Origin;
}

const BLANK = /\s*/y;
const LINE = /[^\n]*/y;
const NAME = /(?:export\s+)?([\w.-]+)(?:\s*=|:\s)/y;
const OPENING = /\s*(["'`])/y;
const ENDING = /[^\S\n]*(?:#|\n|$)/y;
/** Straight after the `=`, `# later` is a comment and `#fff` is a value. */
const COMMENT = /\s#|^#(?!\S)/;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', '"': '"' };

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** The end of a quoted value: the last quote that ends a line, up to the first with no backslash. */
function quotedEnd(text: string, start: number): number | undefined {
  const opening = matchAt(OPENING, text, start);
  if (!opening) return undefined;
  let end: number | undefined;
  for (let at = start + opening[0].length; (at = text.indexOf(opening[1]!, at) + 1);) {
    if (matchAt(ENDING, text, at)) end = at;
    if (text[at - 2] !== '\\') break;
  }
  return end;
}

/** Reads a `.env` file as the dotenv package does, but tells of each line that it passes over. */
export function parseDotenv(
  text: string,
  file: string,
  warn: (message: string) => void,
): Map<string, Variable> {
  const variables = new Map<string, Variable>();
  let [at, line] = [0, 1];
  const pass = (length: number): string => {
    const passed = text.slice(at, (at += length));
    line += passed.split('\n').length - 1;
    return passed;
  };
  const ahead = (pattern: RegExp): string => matchAt(pattern, text, at)![0];

  for (; pass(ahead(BLANK).length), at < text.length; pass(ahead(LINE).length)) {
    const [head, name] = matchAt(NAME, text, at) ?? [];
    if (!head || !name) {
      if (text[at] !== '#') warn(`${file}:${line} is not NAME=value, so it sets nothing.`);
      continue;
    }
    const origin = { name: `${name} in ${file}`, line, variable: true };
    pass(head.length);
    const end = quotedEnd(text, at);
    const comment = head.endsWith('=') ? COMMENT : /(?:^|\s)#/;
    const written = (end ? pass(end - at) : ahead(LINE).split(comment, 1)[0]!).trim();
    const quote = /^["'`]/.exec(written)?.[0];
    const closed = quote && written.length > 1 && written.endsWith(quote);
    if (quote && !closed) {
      warn(`${file}:${line} opens a quote that does not close at the end of ${name}, so it stays.`);
    }
    const inner = closed ? written.slice(1, -1) : written;
    const value =
      quote === '"' ? inner.replace(/\\([nr"])/g, (_, c: string) => ESCAPES[c]!) : inner;
    variables.set(name, { value, origin });
  }
  return variables;
}
