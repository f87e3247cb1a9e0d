/// <reference lib="es2024.string" />
import type { Driver } from './engines/driver.js';
import { isBytes } from './engines/values.js';
import { Sql } from './statement.js';

const DEEPEST = 1000;
/** Their JSON is `{}`, whatever they hold. */
const OPAQUE = [WeakMap, WeakSet, RegExp, Error, Blob];

/** Why a value cannot be bound, if it cannot. Drivers would store these as NULL, `{}` or junk. */
export function faultOf(value: unknown, driver: Driver): string | undefined {
  if (value === null || Number.isFinite(value)) return undefined;
  if (value === undefined) return 'is undefined. Pass null for NULL';
  if (value instanceof Map || value instanceof Set) return 'is a Map or a Set. Use sql.list()';
  if (value instanceof Promise) return 'is a promise. Await it first';
  if (value instanceof Sql || (Array.isArray(value) && value[0] instanceof Sql)) {
    return 'holds SQL fragments. Use sql.join()';
  }
  const found = flawIn(value, false, 0, driver) ?? driver.cannotStore?.(value);
  if (!found) return undefined;
  return typeof value === 'object' && !(value instanceof Date) ? `holds ${found}` : `is ${found}`;
}

function flawIn(value: unknown, json: boolean, depth: number, driver: Driver): string | undefined {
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
      return value ? flawInObject(value, json, depth, driver) : undefined;
    default:
      return undefined;
  }
}

function flawInObject(
  value: object,
  json: boolean,
  depth: number,
  driver: Driver,
): string | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : undefined;
  if (isBytes(value)) return json && !Buffer.isBuffer(value) ? 'bytes inside JSON' : undefined;
  if (depth > DEEPEST) return `itself, or more than ${DEEPEST} levels`;
  const { toJSON, toPostgres } = value as Record<string, unknown>;
  if (typeof toJSON === 'function' || typeof toPostgres === 'function') return undefined;
  const kind = [Map, Set, Promise, ...OPAQUE].find((type) => value instanceof type);
  if (kind) return `an instance of ${kind.name}, which has no JSON`;
  const list = Array.isArray(value);
  const inJson = json || !list || !driver.arrays;
  for (const item of list ? (value as unknown[]) : Object.values(value)) {
    // JSON leaves such a property out, as its reader expects.
    if (!list && typeof item === 'function') continue;
    const flaw = flawIn(item, inJson, depth + 1, driver);
    if (flaw) return flaw;
  }
  return undefined;
}
