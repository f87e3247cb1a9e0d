import type { Outgoing } from './outgoing.js';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']);
const BUSY = new Set([408, 429, 502, 503, 504]);
// With these, no byte of the request has left.
const NOT_SENT = new Set(['ECONNREFUSED', 'EAI_AGAIN', 'UND_ERR_CONNECT_TIMEOUT', 'NO_TUNNEL']);
const CUT = new Set([
  'ECONNRESET',
  'EPIPE',
  'ETIMEDOUT',
  'EHOSTUNREACH',
  'ENETUNREACH',
  'UND_ERR_SOCKET',
]);
const LONGEST_BACKOFF_MS = 10_000;

const isSafe = ({ method, headers }: Outgoing): boolean =>
  IDEMPOTENT.has(method) || 'idempotency-key' in headers;

/** Whether a request may be sent again after this status, or after this error. */
export function mayRepeat(request: Outgoing, outcome: unknown, wasRedirected = false): boolean {
  if (request.body instanceof ReadableStream) return false;
  if (typeof outcome === 'number') return BUSY.has(outcome) && isSafe(request);
  const { code = '' } = Object(outcome) as { code?: string };
  // A retry begins at the first URL, whose server has had the request if it redirected it.
  return isSafe(request)
    ? NOT_SENT.has(code) || CUT.has(code)
    : NOT_SENT.has(code) && !wasRedirected;
}

/** A time that doubles with each attempt, with jitter. */
export const delayOf = (attempt: number, backoff: number): number =>
  Math.min(backoff * 2 ** attempt, LONGEST_BACKOFF_MS) * (0.5 + Math.random() / 2);

/** The wait that a `Retry-After` header asks for, in seconds or by a date. */
export const retryAfter = (asked: string | null): number =>
  asked ? (/^\d+$/.test(asked) ? +asked * 1000 : Date.parse(asked) - Date.now()) || 0 : 0;
