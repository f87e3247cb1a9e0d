import { randomUUID } from 'node:crypto';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Whether a double, written out in full, is this integer. */
function fitsDouble(digits: string): boolean {
  const [mantissa = '', exponent] = Math.abs(Number(digits)).toExponential().split('e');
  return mantissa.replace('.', '').padEnd(Number(exponent) + 1, '0') === digits.replace('-', '');
}

/** As `JSON.parse`, except that an integer which a number would round is a bigint. */
export function parseJson(text: string): unknown {
  if (!/(?:^|[\s:,[-])\d{16}/.test(text)) return JSON.parse(text);
  const mark = randomUUID();
  const marked = text.replace(TOKEN, (token) =>
    /^-?[1-9]\d{15,}$/.test(token) && !fitsDouble(token) ? `"${mark}${token}"` : token,
  );
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}
