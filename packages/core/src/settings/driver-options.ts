import { holdsSecret } from '../secrets/names.js';
import { isTree } from './convert.js';
import type { ConfigSource } from './source.js';

/**
 * Marks settings that go to a driver as they are. In an option that the schema does not declare,
 * the texts `true` and `false` become booleans, and a variable's number becomes a number. Declare
 * each option that takes text, and each whose name a variable cannot spell.
 * @example
 * ```ts
 * const declared = { name: z.string(), ignoreTLS: z.boolean() };
 * const options = z.looseObject(declared).partial().meta(driverOptions());
 * ```
 */
export const driverOptions = (): { driverOptions: true } => ({ driverOptions: true });

/** Reads the texts in an undeclared option. An object that has none to convert stays the same one. */
export function readUntyped(
  option: unknown,
  from: string[],
  source: ConfigSource | undefined,
  refuse: (steps: string[], text: string) => void,
): unknown {
  function read(value: unknown, steps: string[]): unknown {
    if (Array.isArray(value) || isTree(value)) {
      const given = Object.entries(value);
      const entries = given.map(([name, item]) => [name, read(item, [...steps, name])] as const);
      if (entries.every(([, item], i) => Object.is(item, given[i]![1]))) return value;
      return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
    }
    const path = [...from, ...steps];
    if (typeof value !== 'string' || holdsSecret(path.at(-1)!)) return value;
    const text = value.trim().toLowerCase();
    if (text === 'true' || text === 'false') return text === 'true';
    if (!source?.isUntyped?.(path)) return value;
    if (text === 'no' || text === 'off') refuse(steps, value);
    return /^-?[\d.]+$/.test(text) && String(Number(text)) === text ? Number(text) : value;
  }
  return read(option, []);
}
