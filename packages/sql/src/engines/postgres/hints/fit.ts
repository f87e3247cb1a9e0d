import { OIDS } from '../../../hinted.js';

const { bool, bytea, int2, int4, int8, float4, float8, numeric, text, varchar, bpchar } = OIDS;
const { date, time, timetz, timestamp, timestamptz, uuid } = OIDS;

export const NUMBERS = new Set<number>([int2, int4, int8, float4, float8, numeric]);
export const TEXTS = new Set<number>([text, varchar, bpchar]);

const DECIMAL = /^-?(0|[1-9]\d*)(\.\d+)?$/;
const DAY = /^\d{4}-\d\d-\d\d$/;
const MOMENT = /^\d{4}-\d\d-\d\d([ T]\d\d:\d\d[\d:.]*(Z|[+-][\d:]+)?)?$/;
const TIME = /^\d\d:\d\d[\d:.]*(Z|[+-][\d:]+)?$/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** The type to offer for a value: its hint, a wider one if it needs that, or 0 for none. */
export function fittingType(value: unknown, oid: number): number {
  if (value === null || !oid) return oid;
  if (NUMBERS.has(oid)) return numberType(value, oid);
  return fits(value, oid) ? oid : 0;
}

function fits(value: unknown, oid: number): boolean {
  if (ArrayBuffer.isView(value)) return oid === bytea;
  const like = (pattern: RegExp): boolean => typeof value === 'string' && pattern.test(value);
  switch (oid) {
    case bool:
      return typeof value === 'boolean';
    case date:
      return value instanceof Date || like(DAY);
    case timestamp:
    case timestamptz:
      return value instanceof Date || like(MOMENT);
    case time:
    case timetz:
      return like(TIME);
    case uuid:
      return like(UUID);
    default:
      return TEXTS.has(oid) || (oid !== bytea && typeof value === 'object');
  }
}

function numberType(value: unknown, oid: number): number {
  const digits = typeof value === 'string' && DECIMAL.test(value);
  if (!digits && typeof value !== 'number' && typeof value !== 'bigint') return 0;
  if (oid === numeric) return oid;
  if (oid === float4 || oid === float8) {
    if (typeof value !== 'number') return numeric;
    return Math.fround(value) === value ? oid : float8;
  }
  const size = Math.abs(Number(value));
  if (!Number.isInteger(size) || (digits && value.includes('.'))) return numeric;
  if (size < 2 ** 15 || (size < 2 ** 31 && oid !== int2)) return oid;
  return size < 2 ** 63 ? int8 : numeric;
}
