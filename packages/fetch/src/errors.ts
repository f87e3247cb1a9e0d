import { TenonError } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';
import type { Defaults, Outgoing } from './outgoing.js';
import { shown } from './target.js';

/** Why `fetch` rejected. What it refuses by the standard's rules has a text at most, and no code. */
export function causeOf(error: unknown, { body }: Outgoing): unknown {
  const { message, cause = error } = error as Error;
  const why = (cause as Error).message;
  if (message !== 'fetch failed') return new TenonError('FETCH_INVALID_REQUEST', message);
  if (why === 'bad port')
    return new TenonError('FETCH_INVALID_REQUEST', 'the Fetch standard blocks its port.');
  if (Object(cause).code && why !== 'Invalid URL') return cause;
  if (/redirect|URL|cross origin/.test(why))
    return new TenonError('FETCH_REDIRECT', `its redirect cannot be followed: ${why}.`);
  if (why) return cause;
  return body instanceof ReadableStream
    ? new TenonError('FETCH_REDIRECT', 'it was redirected, and its stream cannot be sent again.')
    : new TenonError('FETCH_BAD_RESPONSE', 'it was answered with 407, as by a proxy.');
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
