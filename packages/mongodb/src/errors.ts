import { messageOf, scrub, TenonError } from '@tenon/core/kit';
import {
  MongoError,
  MongoNetworkError,
  MongoServerError,
  MongoServerSelectionError,
} from 'mongodb';

export const DUPLICATE_KEY = 11000;
const WRITE_CONFLICT = 112;
// A server's ways to say that it is shutting down, or is not the primary.
const STEPPING_DOWN = [91, 189, 10107, 11600, 11602, 13435, 13436];

/** Text for a message: quoted, escaped and short. */
export const quote = (text: unknown): string =>
  typeof text === 'string'
    ? JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text)
    : `a value of type ${text === null ? 'null' : typeof text}`;

/** The server is down or slow, or has no primary, so a later try may work. */
export function isOutage(error: unknown): boolean {
  if (error instanceof MongoServerError) {
    // A bulk write makes a server error of whatever went wrong, and keeps the original here.
    const inner: unknown = error.errorResponse;
    return inner instanceof Error ? isOutage(inner) : STEPPING_DOWN.includes(error.code as number);
  }
  if (error instanceof MongoNetworkError || error instanceof MongoServerSelectionError) return true;
  // A write that meets a broken socket gets Node's own error.
  const { name, code } = Object(error) as NodeJS.ErrnoException;
  return name === 'MongoWaitQueueTimeoutError' || code === 'EPIPE' || code === 'ECONNRESET';
}

/** Gives a driver's error a code. `subject` names the instance or the collection. */
export function explain(subject: string, cause: unknown): TenonError {
  if (cause instanceof TenonError) return cause;
  if (cause instanceof MongoServerError && cause.code === DUPLICATE_KEY) {
    const fields = Object.keys((cause.keyPattern as object | undefined) ?? {});
    const what = fields.map((field) => (field === '_id' ? 'id' : field)).join(' and ') || 'key';
    const message = `${subject} already has a document with this ${what}.`;
    return new TenonError('MONGODB_DUPLICATE_KEY', message, { cause });
  }
  const lost = cause instanceof MongoServerError && cause.code === WRITE_CONFLICT;
  const code = lost
    ? 'MONGODB_CONFLICT'
    : isOutage(cause)
      ? 'MONGODB_CONNECTION'
      : 'MONGODB_FAILED';
  return new TenonError(code, `${subject}: ${scrub(messageOf(cause))}`, { cause });
}

/** Whether the driver put `label` on an error, however that has been wrapped since. */
export function hasLabel(error: unknown, label: string): boolean {
  for (let depth = 0; error instanceof Error && depth < 10; depth++, error = error.cause) {
    if (error instanceof MongoError && error.hasErrorLabel(label)) return true;
  }
  return false;
}
