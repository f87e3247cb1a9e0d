import { TenonError } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';
import type { Defaults, Outgoing } from './outgoing.js';
import { shown } from './target.js';

export const isBlockedPort = (error: unknown): boolean =>
  messageOf((error as Error).cause) === 'bad port';

/** Why `fetch` rejected, when no connection failed. Its own refusals have a text, and no code. */
export function refusalOf(error: unknown): Error {
  const { message, cause } = error as Error;
  if (message !== 'fetch failed') return new TenonError('FETCH_INVALID_REQUEST', message);
  const why = messageOf(cause);
  if (isBlockedPort(error))
    return new TenonError('FETCH_INVALID_REQUEST', 'the Fetch standard blocks its port.');
  return cause instanceof TenonError || !/redirect|URL|cross origin/.test(why)
    ? (cause as Error)
    : new TenonError('FETCH_REDIRECT', `its redirect cannot be followed: ${why}.`);
}

function codeOf(cause: unknown): string {
  if (cause instanceof TenonError) return cause.code;
  const { code = '', name, message } = Object(cause) as NodeJS.ErrnoException;
  if (/CERT|TLS|SSL|SIGNATURE/.test(code)) return 'FETCH_TLS';
  if (/^UND_ERR_(INVALID_ARG|NOT_SUPPORTED|REQ_CONTENT)/.test(code)) return 'FETCH_INVALID_REQUEST';
  const isGarbled = name === 'HTTPParserError' || /^(Z_|ERR__|UND_ERR_HEADERS_OVERFLOW)/.test(code);
  return isGarbled || /content-encodings/.test(message) ? 'FETCH_BAD_RESPONSE' : 'FETCH_CONNECTION';
}

/** The error for the caller. */
export function explain(
  error: unknown,
  { name, base }: Defaults,
  { method, url }: Outgoing,
): Error {
  // A body that fails says only "terminated".
  const cause = (error instanceof TypeError && error.cause) || error;
  const message = scrub(`${name}: ${method} ${shown(url, base)} failed: ${messageOf(cause)}`);
  return new TenonError(codeOf(cause), message, cause instanceof TenonError ? {} : { cause });
}
