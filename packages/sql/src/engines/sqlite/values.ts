import { parseJson } from '../json.js';
import { utcDate } from '../timestamps.js';
import { asBuffer, exactInteger, isBytes, objectText } from '../values.js';

type Converter = (value: unknown) => unknown;

export function encode(value: unknown): unknown {
  // A number is bound as a real, so 5 would become '5.0' in a text column.
  if (Number.isSafeInteger(value) || typeof value === 'boolean') return BigInt(value as number);
  if (typeof value !== 'object' || value === null) return value;
  // The format of current_timestamp, so that the two compare as text.
  if (value instanceof Date)
    return value
      .toISOString()
      .replace('T', ' ')
      .replace(/(\.000)?Z/, '');
  return isBytes(value) ? asBuffer(value) : objectText(value);
}

// A column may hold any type, whatever it declares. What does not fit is given as it is stored.
const plain: Converter = (value) => (typeof value === 'bigint' ? exactInteger(value) : value);

const boolean: Converter = (value) => (value === 0n || value === 1n ? value === 1n : plain(value));

const TIMESTAMP = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:\d\d)?)?$/;

const timestamp: Converter = (value) => (typeof value === 'string' ? utcDate(value) : plain(value));

const date: Converter = (value) => TIMESTAMP.exec(String(value))?.[1] ?? plain(value);

const json: Converter = (value) => {
  try {
    return typeof value === 'string' ? parseJson(value) : plain(value);
  } catch {
    return value;
  }
};

export const DECIMAL_TYPE = /^(decimal|numeric)/i;

/** The places that a type declares. One with no brackets keeps them all. */
export const scaleOf = (type: string): number | undefined =>
  type.includes('(') ? Number(/,\s*(\d+)/.exec(type)?.[1] ?? 0) : undefined;

export const decimalText = (value: number | bigint): string =>
  value.toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 21 });

const decimal =
  (scale: number): Converter =>
  (value) => {
    if (typeof value !== 'number' && typeof value !== 'bigint') return value;
    if (value === Infinity || value === -Infinity) return String(value);
    const [whole, fraction = ''] = decimalText(value).split('.');
    return fraction || scale ? `${whole}.${fraction.padEnd(scale, '0')}` : whole;
  };

/** SQLite has no dates, booleans or decimals, so a column's declared type says how to read it. */
export function converterOf({ type }: { type: string | null }): Converter {
  if (!type) return plain;
  if (/^bool/i.test(type)) return boolean;
  if (/^(timestamp|datetime)/i.test(type)) return timestamp;
  if (/^date$/i.test(type)) return date;
  if (/^jsonb?$/i.test(type)) return json;
  if (DECIMAL_TYPE.test(type)) return decimal(scaleOf(type) ?? 0);
  return plain;
}
