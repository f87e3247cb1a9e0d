import { TenonError } from '@tenon/core';

// S3's limit, kept everywhere so that a store can be moved.
const MAX_BYTES = 1024;
// S3 lists and deletes in XML, which cannot carry these.
const UNFIT = /[\p{Cc}\p{Cs}\u2028\u2029\ufffe\uffff]/u;
const DOTS = /(^|[/\\])\.\.?([/\\]|$)/;

/** Text for a message: quoted, escaped and short. */
export const quote = (text: unknown): string =>
  typeof text === 'string'
    ? JSON.stringify(text.length > 100 ? `${text.slice(0, 100)}...` : text)
    : `(${text === null ? 'null' : typeof text})`;

function textFault(text: unknown, room: number): string | undefined {
  if (typeof text !== 'string') return 'is not text';
  if (text.length > room || Buffer.byteLength(text) > room) return `is longer than ${room} bytes`;
  return UNFIT.test(text) ? 'has a control character or broken Unicode' : undefined;
}

/** What is wrong with a key, if anything. */
export function keyFault(key: string, room = MAX_BYTES): string | undefined {
  const fault = textFault(key, room);
  if (fault) return fault;
  if (key === '') return 'is empty';
  if (/^\/|\/\/|\/$/.test(key)) return 'starts or ends with "/", or has two in a row';
  return DOTS.test(key) ? 'has a "." or ".." part' : undefined;
}

/** Checks a store's keys, and moves them into and out of its prefix. */
export class KeySpace {
  private readonly room: number;

  constructor(
    private readonly name: string,
    private readonly prefix: string,
  ) {
    this.room = MAX_BYTES - Buffer.byteLength(prefix);
  }

  full(key: string): string {
    return this.accept('key', key, keyFault(key, this.room));
  }

  /** As `full`, for the start of a key. */
  partial(what: string, text: string): string {
    return this.accept(what, text, textFault(text, this.room));
  }

  own(full: string): string {
    return full.slice(this.prefix.length);
  }

  private accept(what: string, text: string, fault: string | undefined): string {
    if (!fault) return this.prefix + text;
    const message = `${this.name}: the ${what} ${quote(text)} ${fault}.`;
    throw new TenonError('STORAGE_INVALID_KEY', message);
  }
}
