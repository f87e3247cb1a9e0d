import type { StandardSchema } from '../schema.js';
import { MASK } from '../secrets/names.js';
import { maskWords, remember, scrub } from '../secrets/scrub.js';
import { redactUrl } from '../secrets/urls.js';
import { isTree, type Tree } from '../settings/convert.js';
import { secretsIn, twinOf } from '../settings/secret.js';
import { Shape } from '../settings/shape.js';

const unknownShape = (): Shape => new Shape([], {});

/**
 * Has `scrub`, and so the log and every error, mask the secrets of a tree from now on: its fields
 * that are named like secrets, and the passwords of its URLs. Settings need no such call.
 * @example
 * ```ts
 * rememberSecrets({ token: await vault.read('billing') });
 * ```
 */
export function rememberSecrets(tree: object): void {
  remember(secretsIn(tree, unknownShape()));
}

function maskText(text: string, twin: unknown): string {
  if (!text.includes('://')) return text === twin ? maskWords(scrub(text)) : MASK;
  return redactUrl(text) === redactUrl(String(twin)) ? scrub(redactUrl(text)) : MASK;
}

/**
 * A copy of settings that is safe to print. It masks fields marked `secret`, fields named like
 * secrets, the credentials in URLs, and whatever holds a secret or was made from one.
 */
export function maskSettings(settings: unknown, schema?: StandardSchema): unknown {
  const mask = (value: unknown, twin: unknown, shapes: Shape[]): unknown => {
    const step = (item: unknown, name: string): unknown =>
      mask(
        item,
        (Object(twin) as Tree)[name],
        shapes.map((shape) => shape.at(name)),
      );
    if (Array.isArray(value)) return value.map((item, i) => step(item, String(i)));
    if (isTree(value)) {
      const entries = Object.entries(value).map(([name, item]) => [scrub(name), step(item, name)]);
      return Object.fromEntries(entries);
    }
    if (value === undefined || value === null || typeof value === 'boolean') return value;
    if (shapes[0]!.secret || shapes[1]?.marked) return MASK;
    if (typeof value === 'string' || value instanceof URL) return maskText(String(value), twin);
    if (typeof value !== 'number') return `[${typeof value}]`;
    return Object.is(value, twin ?? value) || typeof twin !== 'number' ? value : MASK;
  };
  const shapes = schema ? [Shape.of(schema), Shape.of(schema, 'output')] : [unknownShape()];
  return mask(settings, twinOf(settings), shapes);
}
