import type { SchemaResult } from '../schema.js';
import { holdsSecret, isAboutSecret } from '../secrets/names.js';
import { isDistinctive } from '../secrets/scrub.js';
import { redactUrl, secretsInUrl } from '../secrets/urls.js';
import { isTree, mapLeaves } from './convert.js';
import type { Shape } from './shape.js';
import { valueAt } from './source.js';

/** Marks a setting as secret, for a schema library with `meta`: `z.string().meta(secret())`. */
export function secret(): { writeOnly: true };
/**
 * Marks a setting as secret, so that no error, log line or command shows its value.
 * @example
 * ```ts
 * const settings = z.strictObject({ seal: secret(z.string()) });
 * ```
 */
export function secret<S extends { meta(data: { writeOnly: true }): S }>(schema: S): S;
export function secret(schema?: { meta(data: object): unknown }): unknown {
  const data = { writeOnly: true };
  return schema ? schema.meta(data) : data;
}

/** The secret texts in a tree: what is marked, is named as one, is in a URL, or `isSecret` says. */
export function secretsIn(
  value: unknown,
  shape: Shape,
  isSecret?: (path: string[]) => boolean,
  path: string[] = [],
): string[] {
  if (Array.isArray(value) || isTree(value)) {
    return Object.entries(value).flatMap(([name, item]) =>
      secretsIn(item, shape.at(name), isSecret, [...path, name]),
    );
  }
  // A number's name proves nothing, as in `maxTokens`, and a short one is too common to mask.
  if (typeof value === 'number') return shape.marked && value >= 100_000 ? [String(value)] : [];
  if (typeof value !== 'string') return [];
  const name = path.findLast((step) => !/^\d+$/.test(step)) ?? '';
  // What lies under a secret's name, as in `tokens.github`, is masked in settings, so here too.
  const isUnderOne = shape.secret && shape.options.length > 0 && !isAboutSecret(name);
  const whole = shape.marked || isUnderOne || holdsSecret(name) || isSecret?.(path);
  return [...(whole ? [value] : []), ...secretsInUrl(value)];
}

// Neighbours swap, so that digits stay digits and hexadecimal stays hexadecimal.
const swap = (letter: string): string => {
  const code = letter.charCodeAt(0);
  return String.fromCharCode(/\d/.test(letter) ? code ^ 1 : ((code - 1) ^ 1) + 1);
};
const CHANGES = [/[a-z\d]/gi, /[a-z\d](?=[^a-z\d]*$)/i];

function changed(value: unknown, secrets: readonly string[], letters: RegExp): unknown {
  if (typeof value !== 'string') return value;
  if (secrets.includes(value)) return value.replace(letters, swap);
  return secretsInUrl(value).reduce(
    (url, one) => url.replace(`:${one}@`, () => `:${one.replace(letters, swap)}@`),
    value,
  );
}

const twins = new WeakMap<object, () => unknown>();

/** Notes how `settings` were made, so that `twinOf` can make them again. */
export function noteMaking(
  settings: unknown,
  input: unknown,
  secrets: readonly string[],
  validate: (input: unknown) => SchemaResult<unknown>,
): void {
  if (!secrets.length || Object(settings) !== settings) return;
  twins.set(settings as object, () => {
    for (const letters of CHANGES) {
      try {
        const result = validate(mapLeaves(input, (leaf) => changed(leaf, secrets, letters)));
        if (!result.issues) return result.value;
      } catch {
        // A transform could not read the changed secret.
      }
    }
    // Then all that the schema added or altered may come from a secret.
    return input;
  });
}

/** The same settings as other secrets would make them. What differs was derived from a secret. */
export function twinOf(settings: unknown): unknown {
  return twins.get(settings as object)?.() ?? settings;
}

/** The texts that a schema made from the secrets of `input`, under whatever name. */
export function derivedIn(settings: unknown, input: unknown, shape: Shape): string[] {
  const derived: string[] = [];
  let twin: unknown;
  mapLeaves(settings, (leaf, path) => {
    // Most schemas make no new text, and so are not run again.
    if (typeof leaf !== 'string' || !isDistinctive(leaf) || leaf === valueAt(input, path))
      return leaf;
    const { options } = path.reduce((at, name) => at.at(name), shape);
    if (options.some((option) => option.default === leaf)) return leaf;
    twin ??= twinOf(settings);
    if (redactUrl(leaf) !== redactUrl(String(valueAt(twin, path)))) derived.push(leaf);
    return leaf;
  });
  return derived;
}
