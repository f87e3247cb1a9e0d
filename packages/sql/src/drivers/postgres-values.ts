import types from 'pg-types';
import { asBuffer, exactInteger, objectText } from './values.js';

type Parser = (text: string) => unknown;

const standard = (oid: number): Parser => types.getTypeParser(oid, 'text') as Parser;
const [TIMESTAMPTZ, TEXT_ARRAY] = [1184, 1009];

const same: Parser = (text) => text;
const utc: Parser = (text) =>
  standard(TIMESTAMPTZ)(text.replace(/(?<=\d)( BC)?$/, (era) => `+00${era}`));

function arrayOf(parse: Parser): Parser {
  const each = (item: unknown): unknown =>
    Array.isArray(item) ? item.map(each) : item === null ? null : parse(item as string);
  return (text) => each(standard(TEXT_ARRAY)(text));
}

/** Where the usual parsers lose digits, or depend on the process's time zone. By type OID. */
const EXACT: Record<number, Parser> = {
  20: exactInteger,
  1016: arrayOf(exactInteger),
  1700: same,
  1231: arrayOf(same),
  1082: same,
  1182: arrayOf(same),
  1114: utc,
  1115: arrayOf(utc),
};

export const parserOf = (oid: number): Parser => EXACT[oid] ?? standard(oid);

/** A value in PostgreSQL's text format. */
export function encode(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if (typeof value !== 'object') return String(value);
  if (value instanceof Date) return value.toISOString();
  if (ArrayBuffer.isView(value)) return `\\x${asBuffer(value).toString('hex')}`;
  if (Array.isArray(value)) return `{${value.map(element).join(',')}}`;
  // Intervals are read as objects that have this method.
  const { toPostgres } = value as { toPostgres?: unknown };
  return typeof toPostgres === 'function' ? encode(toPostgres.call(value)) : objectText(value);
}

function element(value: unknown): string {
  const text = encode(value);
  if (text === null) return 'NULL';
  return Array.isArray(value) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
}
