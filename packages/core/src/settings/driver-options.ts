import { holdsSecret } from '../secrets/names.js';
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

/**
 * What the text of an undeclared option means, or `undefined` if it may be false or a word. Inside
 * an undeclared object or list, `off` from a file is taken as a word, as a log level is.
 */
export function readOption(
  value: string,
  path: string[],
  isInside: boolean,
  source?: ConfigSource,
): unknown {
  if (holdsSecret(path.at(-1)!)) return value;
  const text = value.trim().toLowerCase();
  if (text === 'true' || text === 'false') return text === 'true';
  const isUntyped = source?.isUntyped?.(path);
  if ((text === 'no' || text === 'off') && (isUntyped || !isInside)) return undefined;
  if (!isUntyped) return value;
  return String(Number(text)) === text && Math.abs(+text) <= Number.MAX_SAFE_INTEGER
    ? +text
    : value;
}
