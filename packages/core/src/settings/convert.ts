import type { Shape } from './shape.js';

export type Tree = Record<string, unknown>;

export function isTree(value: unknown): value is Tree {
  return Object(value) === value && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Turns one value into the type that its setting wants, or leaves it for the schema to refuse. */
export function convert(value: unknown, shape: Shape, written?: string): unknown {
  const { types } = shape;
  const wants = (type: string): boolean => types.includes(type);
  const wantsNumber = wants('number') || wants('integer');

  if (typeof value === 'number' ? !wantsNumber : typeof value === 'boolean' && !wants('boolean')) {
    return wants('string') ? (written ?? String(value)) : value;
  }
  if (isTree(value) && wants('array') && !wants('object')) {
    // `hosts.0` and `hosts.1` make a list, as in HOCON.
    return Object.keys(value).every((name) => /^\d+$/.test(name)) ? Object.values(value) : value;
  }
  if (typeof value !== 'string') return value;
  const fitsAsText = shape.options.some(
    (option) => option.type?.includes('string') && (option.enum?.includes(value) ?? true),
  );
  if (fitsAsText) return value;

  const text = value.trim();
  if (wantsNumber && /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text)) {
    return /\D/.test(text.slice(1)) || Number.isSafeInteger(+text) ? +text : value;
  }
  if (wants('boolean') && /^(true|yes|on|1)$/i.test(text)) return true;
  if (wants('boolean') && /^(false|no|off|0)$/i.test(text)) return false;
  if (wants('null') && text === 'null') return null;
  if ((wants('array') && text[0] === '[') || (wants('object') && text[0] === '{')) {
    try {
      return JSON.parse(text);
    } catch {
      return value;
    }
  }
  if (wants('array')) return text ? text.split(',').map((item) => item.trim()) : [];
  return value;
}
