import { isDeepStrictEqual, types } from 'node:util';
import { TenonError } from '@tenon/core/kit';
import { TYPED_ARRAYS, type Fix, type Step } from './kinds.js';

const MAX_DEPTH = 200;
const BINARY = new Map<unknown, string>([
  [Buffer.prototype, 'Buffer'],
  [ArrayBuffer.prototype, 'ArrayBuffer'],
  ...TYPED_ARRAYS.map(({ prototype, name }): [unknown, string] => [prototype, name]),
]);

const BUILT_IN = new Set(['Object', 'Array', 'Date', 'Map', 'Set', 'ArrayBuffer']);

/** What an object holds that its encoding leaves out. */
function hiddenPart(value: object): string | undefined {
  if (Object.getOwnPropertySymbols(value).length) return 'has a property with a symbol key';
  // Listing its properties would list every byte.
  if (types.isTypedArray(value))
    return isDeepStrictEqual(value, value.subarray()) ? undefined : 'has an extra property';
  const prototype = Object.getPrototypeOf(value) as object | null;
  const isBuiltIn = (type: object): boolean =>
    Object.hasOwn(type, 'constructor') && BUILT_IN.has(type.constructor?.name);
  if (prototype && !isBuiltIn(prototype) && Reflect.ownKeys(prototype).length) {
    return 'has inherited properties';
  }
  const names = Object.getOwnPropertyNames(value);
  const hasFields = !prototype || !Object.getPrototypeOf(prototype);
  // An array lists its items, then its length, then the rest.
  const hidden = Array.isArray(value)
    ? names[names.lastIndexOf('length') + 1]
    : names.find((name) => !hasFields || !Object.prototype.propertyIsEnumerable.call(value, name));
  return hidden === undefined ? undefined : `has the hidden property "${hidden.slice(0, 40)}"`;
}

const show = (path: readonly Step[]): string =>
  path
    .slice(0, 8)
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step.slice(0, 40)}`))
    .join('');

/**
 * Gives `j` and plain JSON, or `x` and the JSON of `[value, fixes]`, so that reading is one native
 * parse either way. It refuses whatever would not come back as it went in. With `onHidden`, an
 * object that would only lose a part is reported there instead.
 */
export function encodeValue(
  root: unknown,
  maxBytes: number,
  subject: string,
  onHidden?: (part: string) => void,
): string {
  const fixes: Fix[] = [];
  const path: Step[] = [];
  const ancestors: object[] = [];
  let room = maxBytes;

  function refuse(reason: string): never {
    const message = `${subject}: value${show(path)} ${reason}.`;
    throw new TenonError('CACHE_INVALID_VALUE', message);
  }

  // Counted on the way, so that a huge value is refused before all of it has been copied.
  function spend(bytes: number): void {
    if ((room -= bytes) >= 0) return;
    const message = `${subject}: the value is over ${maxBytes} bytes, the limit in maxEntrySize.`;
    throw new TenonError('CACHE_VALUE_TOO_LARGE', message);
  }

  function fixed(kind: string, json: unknown): unknown {
    spend(kind.length + path.length);
    fixes.push([kind, ...path]);
    return json;
  }

  function at(step: Step, value: unknown): unknown {
    path.push(step);
    const json = toJson(value);
    path.pop();
    return json;
  }

  function list(items: Iterable<unknown>): unknown[] {
    const json: unknown[] = [];
    for (const item of items) json.push(at(json.length, item));
    return json;
  }

  function fields(value: object): object {
    // With no prototype, a field called `__proto__` is a field like any other.
    const json = Object.create(null) as Record<string, unknown>;
    for (const [name, item] of Object.entries(value)) {
      spend(name.length);
      json[name] = at(name, item);
    }
    return json;
  }

  function binary(kind: string, value: ArrayBuffer | ArrayBufferView): unknown {
    spend(value.byteLength);
    const bytes = ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(value);
    return fixed(kind, bytes.toString('base64'));
  }

  function fromObject(value: object): unknown {
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (Array.isArray(value)) return list(value);
    if (prototype === null) return fixed('Bare', fields(value));
    // Not compared with `Object.prototype`, since some test runners have two of those.
    if (Object.getPrototypeOf(prototype) === null) return fields(value);
    if (types.isDate(value)) return fixed('Date', value.getTime());
    if (prototype === Map.prototype) return fixed('Map', list(value as Map<unknown, unknown>));
    if (prototype === Set.prototype) return fixed('Set', list(value as Set<unknown>));
    const kind = BINARY.get(prototype);
    if (kind) return binary(kind, value as ArrayBuffer);
    const name = prototype.constructor?.name || 'a class';
    return refuse(`is an instance of ${name}, which would not come back as one. Store plain data`);
  }

  function toJson(value: unknown): unknown {
    spend(typeof value === 'string' ? value.length : 1);
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    if (value === undefined) return fixed('undefined', null);
    if (typeof value === 'bigint') return fixed('BigInt', String(value));
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return fixed('Number', '-0');
      return Number.isFinite(value) ? value : fixed('Number', String(value));
    }
    if (typeof value !== 'object') refuse(`is a ${typeof value}, which cannot be stored`);
    if (ancestors.includes(value)) refuse('contains itself');
    if (ancestors.push(value) > MAX_DEPTH) refuse(`is nested over ${MAX_DEPTH} levels deep`);
    const json = fromObject(value);
    const hidden = hiddenPart(value);
    if (hidden && !onHidden) refuse(`${hidden}, which would be lost. Store plain data`);
    if (hidden) onHidden?.(hidden);
    ancestors.pop();
    return json;
  }

  const json = toJson(root);
  const text = fixes.length ? `x${JSON.stringify([json, fixes])}` : `j${JSON.stringify(json)}`;
  room = maxBytes;
  spend(Buffer.byteLength(text));
  return text;
}
