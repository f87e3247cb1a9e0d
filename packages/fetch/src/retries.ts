import { isStream, type Outgoing } from './outgoing.js';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']);
const BUSY = new Set([408, 429, 502, 503, 504]);
const TRANSIENT = new Set([
  'EAI_AGAIN',
  'ECONNREFUSED',
  'ECONNRESET',
  'EPIPE',
  'ETIMEDOUT',
  'EHOSTUNREACH',
  'ENETUNREACH',
  'UND_ERR_CONNECT_TIMEOUT',
  'UND_ERR_PRX_CONN',
  'UND_ERR_SOCKET',
]);

/** Whether a request may be sent again after this status, or after this error. */
export function mayRepeat(request: Outgoing, outcome: unknown, wasSent = true): boolean {
  const isSafe = !wasSent || IDEMPOTENT.has(request.method) || 'idempotency-key' in request.headers;
  if (!isSafe || isStream(request.body)) return false;
  return typeof outcome === 'number' ? BUSY.has(outcome) : TRANSIENT.has(Object(outcome).code);
}

/** The wait that a `Retry-After` header asks for, in seconds or by a date. */
export const retryAfter = (asked: string | null): number =>
  asked ? (+asked >= 0 ? +asked * 1000 : Date.parse(asked) - Date.now()) || 0 : 0;
