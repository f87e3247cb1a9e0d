import { messageOf, scrub, TenonError } from '@tenon/core/kit';
import { MongoError, MongoServerError } from 'mongodb';

export const DUPLICATE_KEY = 11000;

/** Text for a message: quoted, escaped and short. */
export const quote = (text: unknown): string =>
  typeof text === 'string'
    ? JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text)
    : `a value of type ${text === null ? 'null' : typeof text}`;

/** Gives a driver's error a code. `subject` names the instance or the collection. */
export function explain(subject: string, cause: unknown): TenonError {
  if (cause instanceof TenonError) return cause;
  if (cause instanceof MongoServerError && cause.code === DUPLICATE_KEY) {
    const fields = Object.keys((cause.keyPattern as object | undefined) ?? {});
    const what = fields.map((field) => (field === '_id' ? 'id' : field)).join(' and ') || 'key';
    const message = `${subject} already has a document with this ${what}.`;
    return new TenonError('MONGODB_DUPLICATE_KEY', message, { cause });
  }
  return new TenonError('MONGODB_FAILED', `${subject}: ${scrub(messageOf(cause))}`, { cause });
}

/** Whether the driver put `label` on an error, however that has been wrapped since. */
export function hasLabel(error: unknown, label: string): boolean {
  for (let depth = 0; error instanceof Error && depth < 10; depth++, error = error.cause) {
    if (error instanceof MongoError && error.hasErrorLabel(label)) return true;
  }
  return false;
}
