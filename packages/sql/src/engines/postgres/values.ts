import types from 'pg-types';
import { parseJson } from '../json.js';
import { postgresTimestamp, utcDate } from '../timestamps.js';
import { asBuffer, exactInteger, isBytes, objectText } from '../values.js';

type Parser = (text: string) => unknown;

const standard = (oid: number): Parser => types.getTypeParser(oid, 'text') as Parser;
const [TIMESTAMPTZ, INTERVAL, JSON_TYPE, JSONB, TEXT_ARRAY] = [1184, 1186, 114, 3802, 1009];

const same: Parser = (text) => text;

const orInfinity =
  (parse: Parser): Parser =>
  (text) =>
    text === 'infinity' ? Infinity : text === '-infinity' ? -Infinity : parse(text);

function arrayOf(parse: Parser): Parser {
  const each = (item: unknown): unknown =>
    Array.isArray(item) ? item.map(each) : item === null ? null : parse(item as string);
  return (text) => each(standard(TEXT_ARRAY)(text));
}

const timestamp = orInfinity(utcDate);
// The usual parser reads any other style, and an infinite interval, as an empty one.
const usualInterval = standard(INTERVAL);
const INTERVAL_STYLE = /^([+-]?\d+ (years?|mons?|days?) ?)*([+-]?\d+:\d\d:[\d.]+)?$/;
const interval = orInfinity((text) => (INTERVAL_STYLE.test(text) ? usualInterval(text) : text));

/** Where the usual parsers lose digits, or depend on the process's time zone. By type OID. */
const EXACT: Record<number, Parser> = {
  20: exactInteger,
  1016: arrayOf(exactInteger),
  1700: same,
  1231: arrayOf(same),
  1082: same,
  1182: arrayOf(same),
  1114: timestamp,
  1115: arrayOf(timestamp),
};

/** The same, but a parser that the app has registered with pg comes first. */
const MENDED = new Map(
  Object.entries({
    [TIMESTAMPTZ]: timestamp,
    1185: arrayOf(timestamp),
    [INTERVAL]: interval,
    1187: arrayOf(interval),
    [JSON_TYPE]: parseJson,
    199: arrayOf(parseJson),
    [JSONB]: parseJson,
    3807: arrayOf(parseJson),
  }).map(([oid, parser]) => [Number(oid), parser]),
);
const USUAL_NAMES = /^(parse(Date|Json|Interval)(Array)?|PostgresInterval|bound parse)$/;

export function parserOf(oid: number): Parser {
  const exact = EXACT[oid];
  if (exact) return exact;
  const usual = standard(oid);
  const mended = MENDED.get(oid);
  return mended && USUAL_NAMES.test(usual.name) ? mended : usual;
}

function encoder(dateText: (date: Date) => string, json: (value: object) => string) {
  function element(value: unknown): string {
    const text = encode(value);
    if (text === null) return 'NULL';
    return Array.isArray(value) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
  }

  function encode(value: unknown): string | null {
    if (value === null || value === undefined) return null;
    if (typeof value !== 'object') return Object.is(value, -0) ? '-0' : String(value);
    if (value instanceof Date) return dateText(value);
    if (isBytes(value)) return `\\x${asBuffer(value).toString('hex')}`;
    if (Array.isArray(value)) return `{${Array.from(value, element).join(',')}}`;
    // Intervals are read as objects that have this method.
    const { toPostgres } = value as { toPostgres?: unknown };
    return typeof toPostgres === 'function' ? encode(toPostgres.call(value, encode)) : json(value);
  }
  return encode;
}

/** A value in PostgreSQL's text format. */
export const encode = encoder((date) => postgresTimestamp(date), objectText);

/** The same as plain pg writes it, with a Date in the process's time zone. */
export const encodeAsPg = encoder(
  (date) => postgresTimestamp(date, -Math.round(date.getTimezoneOffset())),
  (value) => JSON.stringify(value),
);
