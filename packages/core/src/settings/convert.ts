import type { Shape } from './shape.js';

export type Tree = Record<string, unknown>;

export function isTree(value: unknown): value is Tree {
  return Object(value) === value && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Changes each plain value in a tree. An object in which none changes stays the same object. */
export function mapLeaves(
  tree: unknown,
  change: (leaf: unknown, path: string[]) => unknown,
  path: string[] = [],
): unknown {
  if (!Array.isArray(tree) && !isTree(tree)) return change(tree, path);
  const given = Object.entries(tree);
  const items = given.map(([name, item]) => mapLeaves(item, change, [...path, name]));
  if (items.every((item, i) => Object.is(item, given[i]![1]))) return tree;
  return Array.isArray(tree)
    ? items
    : Object.fromEntries(given.map(([name], i) => [name, items[i]]));
}

/** Whether `value` is not what was written, since a double cannot keep that many whole digits. */
export function isRounded(value: number, written: string): boolean {
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER || !/^[-+]?(0x\w+|0o\d+|[\d.]+)$/.test(written))
    return false;
  return String(value) !== written || String(BigInt(value)) !== written;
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
    return isRounded(+text, text) ? value : +text;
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
