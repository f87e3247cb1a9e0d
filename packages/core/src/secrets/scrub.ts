import { isCertainlySecret, isSecretName, MASK } from './names.js';
import { redactUrl } from './urls.js';

// Prose such as "Bearer token missing" has no digit or sign in its second word.
const AUTHORIZATION = /\b(Bearer|Basic) (?=[\w.~+/-]{0,200}[\d=_~+/])[\w.~+/-]{6,}=*/g;

// Masking a password such as "postgres" in every log line would hide more than it protects.
export const isDistinctive = (secret: string): boolean =>
  secret.length > 5 && !/^[a-z]{1,8}$/i.test(secret);
const MOST_KNOWN = 500;
const known = new Set<string>();
let pattern: RegExp | undefined;

const escaped = (text: string): string => text.replace(/[^\w\s]/g, '\\$&');
const longestFirst = (secrets: Iterable<string>): string[] =>
  [...secrets].sort((a, b) => b.length - a.length);

/** From now on `scrub` masks these, wherever they turn up. */
export function remember(secrets: readonly string[]): void {
  for (const secret of secrets) {
    if (!secret || known.has(secret)) continue;
    if (known.size === MOST_KNOWN) known.delete(known.values().next().value!);
    known.add(secret);
    pattern = undefined;
  }
}

/**
 * Whether a field of some data, such as a log line's, is not to be shown. One with a name such as
 * `password` never is. One with a name such as `key` is, unless it holds a secret of the app's.
 */
export const isSecretField = (name: string, value: unknown): boolean =>
  isCertainlySecret(name) || (known.has(value as string) && isSecretName(name));

/** Masks even the secrets that are plain words, where they stand as a word. */
export function maskWords(text: string, secrets: Iterable<string> = known): string {
  const words = longestFirst(secrets).filter((one) => one.length > 2 && !isDistinctive(one));
  const source = `(?<![a-zA-Z\\d])(?:${words.map(escaped).join('|')})(?![a-zA-Z\\d]|://)`;
  return words.length ? text.replace(new RegExp(source, 'g'), MASK) : text;
}

/**
 * Masks secrets in a text, such as a driver's error message: the credentials of URLs and of
 * `Authorization` headers, the secret values of the app's settings, and each of `secrets`.
 */
export function scrub(text: string, secrets: readonly (string | undefined)[] = []): string {
  for (const one of secrets) if (one) text = text.replaceAll(one, MASK);
  pattern ??= new RegExp(
    longestFirst(known).filter(isDistinctive).map(escaped).join('|') || '(?!)',
    'g',
  );
  text = text.replace(pattern, MASK).replace(AUTHORIZATION, `$1 ${MASK}`);
  if (!text.includes('://') && !text.includes('?')) return text;
  return text.replace(/\S+/g, (word) => (/:\/\/|\?/.test(word) ? redactUrl(word) : word));
}
