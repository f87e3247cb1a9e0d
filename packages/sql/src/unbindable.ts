/// <reference lib="es2024.string" />
import type { Dialect } from './database.js';
import { isBytes } from './engines/values.js';
import { Sql } from './statement.js';

const DEEPEST = 1000;
/** Their JSON is `{}`, whatever they hold. */
const OPAQUE = [WeakMap, WeakSet, RegExp, Error, Blob];

/** Why a value cannot be bound, if it cannot. Drivers would store these as NULL, `{}` or junk. */
export function faultOf(value: unknown, dialect: Dialect): string | undefined {
  if (value === null || Number.isFinite(value)) return undefined;
  if (value === undefined) return 'is undefined. Pass null for NULL';
  if (value instanceof Map || value instanceof Set) return 'is a Map or a Set. Use sql.list()';
  if (value instanceof Promise) return 'is a promise. Await it first';
  if (value instanceof Sql || (Array.isArray(value) && value[0] instanceof Sql)) {
    return 'holds SQL fragments. Use sql.join()';
  }
  const found = flawIn(value, dialect, false, 0) ?? beyond(value, dialect);
  if (!found) return undefined;
  return typeof value === 'object' && !(value instanceof Date) ? `holds ${found}` : `is ${found}`;
}

function beyond(value: unknown, dialect: Dialect): string | undefined {
  if (dialect === 'sqlite' && typeof value === 'bigint' && BigInt.asIntN(64, value) !== value) {
    return 'an integer of more than 64 bits, which SQLite cannot store. Pass it as text';
  }
  if (dialect !== 'mysql') return undefined;
  if (value === Infinity || value === -Infinity) return 'infinite, which MySQL cannot store';
  const year = value instanceof Date ? value.getUTCFullYear() : 0;
  return year < 0 || year > 9999 ? 'a Date outside the years 0 to 9999' : undefined;
}

function flawIn(
  value: unknown,
  dialect: Dialect,
  json: boolean,
  depth: number,
): string | undefined {
  switch (typeof value) {
    case 'string':
      // JSON escapes it, but UTF-8 has no way to write it.
      return json || value.isWellFormed() ? undefined : 'text with half of a surrogate pair';
    case 'number':
      return Number.isNaN(value) || (json && !Number.isFinite(value)) ? String(value) : undefined;
    case 'function':
    case 'symbol':
      return `a ${typeof value}`;
    case 'object':
      return value ? flawInObject(value, dialect, json, depth) : undefined;
    default:
      return undefined;
  }
}

function flawInObject(
  value: object,
  dialect: Dialect,
  json: boolean,
  depth: number,
): string | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : undefined;
  if (isBytes(value)) return json && !Buffer.isBuffer(value) ? 'bytes inside JSON' : undefined;
  if (depth > DEEPEST) return `itself, or more than ${DEEPEST} levels`;
  const { toJSON, toPostgres } = value as Record<string, unknown>;
  if (typeof toJSON === 'function' || typeof toPostgres === 'function') return undefined;
  const kind = [Map, Set, Promise, ...OPAQUE].find((type) => value instanceof type);
  if (kind) return `an instance of ${kind.name}, which has no JSON`;
  const list = Array.isArray(value);
  // Only PostgreSQL has arrays of its own.
  const inJson = json || !list || dialect !== 'postgres';
  for (const item of list ? (value as unknown[]) : Object.values(value)) {
    // JSON leaves such a property out, as its reader expects.
    if (!list && typeof item === 'function') continue;
    const flaw = flawIn(item, dialect, inJson, depth + 1);
    if (flaw) return flaw;
  }
  return undefined;
}
