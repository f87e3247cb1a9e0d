import type { StandardSchema } from '../module.js';
import { isTree } from '../settings/convert.js';
import { Shape } from '../settings/shape.js';

const MASK = '***';
const SECRET_PARAMETER =
  /([?&;][\w.-]{0,40}(?:pass|pwd|secret|token|key|signature|credential|auth)[\w.-]{0,40}=)[^&;\s]*/gi;

/** Masks the password and secret parameters of a URL, even one that does not parse. */
export function redactUrl(url: string): string {
  const start = url.indexOf('://') + 3;
  // Passwords are often pasted in unescaped, so all up to the last `@` counts as one.
  const end = url.lastIndexOf('@');
  if (start > 2 && end > start) {
    const colon = url.indexOf(':', start);
    const user = colon >= 0 && colon < end ? url.slice(start, colon + 1) : '';
    url = url.slice(0, start) + user + MASK + url.slice(end);
  }
  return url.replace(SECRET_PARAMETER, `$1${MASK}`);
}

/** Masks URL credentials and each of `secrets` in a text, such as a driver's error message. */
export function scrub(text: string, secrets: readonly (string | undefined)[] = []): string {
  const masked = secrets.reduce<string>(
    (rest, one) => (one ? rest.replaceAll(one, MASK) : rest),
    text,
  );
  return masked.replace(/\S+/g, (word) => (word.includes('://') ? redactUrl(word) : word));
}

/**
 * A copy of settings that is safe to print. It masks fields marked `secret`, fields named like
 * secrets, and the credentials in URLs. With no schema, only the last two are known.
 */
export function maskSettings(settings: unknown, schema?: StandardSchema): unknown {
  const mask = (value: unknown, shape: Shape): unknown => {
    if (Array.isArray(value)) return value.map((item, i) => mask(item, shape.at(String(i))));
    if (isTree(value)) {
      return Object.fromEntries(
        Object.entries(value).map(([name, item]) => [name, mask(item, shape.at(name))]),
      );
    }
    if (value === undefined || value === null || typeof value === 'boolean') return value;
    if (shape.secret) return MASK;
    if (typeof value === 'string' || value instanceof URL) return redactUrl(String(value));
    return typeof value === 'number' ? value : `[${typeof value}]`;
  };
  return mask(settings, schema ? Shape.of(schema) : new Shape([], {}));
}
