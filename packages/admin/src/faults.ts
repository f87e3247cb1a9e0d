import { LONGEST } from './data/row.js';
import type { Column } from './schema/table.js';
import { isRealDay } from './times.js';

const FORMS: Partial<Record<Column['kind'], [RegExp, string]>> = {
  integer: [/^[-+]?\d+$/, 'This must be a whole number.'],
  number: [/^[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|Infinity|NaN)$/i, 'This must be a number.'],
  binary: [/^([\da-f]{2})*$/i, 'This must be hexadecimal, two digits to a byte.'],
};
const DOUBLE_DIGITS = 15;

/** A database rounds these with no word. */
function roundingOf({ kind, type, engine: { rounds } }: Column, text: string): string | undefined {
  if (kind === 'integer')
    return rounds && BigInt.asIntN(64, BigInt(text)) !== BigInt(text)
      ? 'This is too large.'
      : undefined;
  if (rounds && !Number.isFinite(+text)) return 'This must be a finite number.';
  const [isDecimal, precision, scale = '0'] =
    /(?:numeric|decimal)\s*(?:\((\d+)(?:,\s*(-?\d+))?\))?/.exec(type) ?? [];
  if (!isDecimal) return undefined;
  const [, whole = '', fraction = '', exponent = '0'] =
    /^[-+]?(\d*)\.?(\d*)(?:e(.+))?$/i.exec(text) ?? [];
  const digits = [...(whole + fraction)];
  const [first, last] = [digits.findIndex(Number), digits.findLastIndex(Number)];
  if (precision && last >= 0 && last + 1 - whole.length - +exponent > +scale)
    return `This takes at most ${scale} decimal places.`;
  return rounds && last - first >= DOUBLE_DIGITS
    ? `This keeps at most ${DOUBLE_DIGITS} digits.`
    : undefined;
}

/** Why a column cannot hold a text as it was typed. */
export function faultIn(column: Column, text: string): string | undefined {
  const { kind, maxLength, choices } = column;
  if (text.length > LONGEST) return `This is over ${LONGEST} characters.`;
  if (maxLength && [...text].length > maxLength)
    return `This takes at most ${maxLength} characters.`;
  if (choices && !choices.includes(text)) return 'This is not one of the choices.';
  if (FORMS[kind]?.[0].test(text) === false) return FORMS[kind][1];
  if (kind === 'integer' || kind === 'number') return roundingOf(column, text);
  if (kind.startsWith('date') && /^\d{4}-\d\d-\d\d/.test(text) && !isRealDay(text))
    return 'There is no such day.';
  try {
    if (kind === 'json') JSON.parse(text);
  } catch {
    return 'This must be JSON.';
  }
  return undefined;
}
