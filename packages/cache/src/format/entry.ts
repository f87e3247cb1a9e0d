import { KINDS, type Fix, type Step } from './kinds.js';

// An entry is `1:`, the time in epoch milliseconds when it goes stale, `:`, and the encoded value.
const VERSION = '1:';
const ZERO = '0'.charCodeAt(0);

export const writeEntry = (staleAt: number, encoded: string): string =>
  `${VERSION}${staleAt}:${encoded}`;

/** When an entry goes stale, or `NaN` if the text is not an entry of this version. */
export function staleAtOf(text: string): number {
  if (!text.startsWith(VERSION)) return NaN;
  // Digit by digit, because converting text to a number is slow enough to show in every hit.
  for (let i = VERSION.length, time = 0; ; i++) {
    const digit = text.charCodeAt(i) - ZERO;
    if (digit >= 0 && digit <= 9) time = time * 10 + digit;
    else return text[i] === ':' && i > VERSION.length ? time : NaN;
  }
}

/** A new copy of an entry's value. Throws if the text is damaged. */
export function valueOf(text: string): unknown {
  const start = text.indexOf(':', VERSION.length) + 1;
  const json: unknown = JSON.parse(text.slice(start + 1));
  if (text[start] === 'j') return json;
  if (text[start] !== 'x') throw new Error('Unknown encoding.');

  for (const fix of (json as [unknown, Fix[]])[1]) {
    let holder = json as Record<Step, unknown>;
    let step: Step = 0;
    for (let i = 1; i < fix.length; i++) {
      holder = holder[step] as Record<Step, unknown>;
      step = fix[i]!;
      // Only own fields, so that a damaged path cannot reach a prototype.
      if (!Object.hasOwn(holder, step)) throw new Error('Unknown path.');
    }
    holder[step] = KINDS.get(fix[0])!(holder[step] as never);
  }
  return (json as unknown[])[0];
}
