import { parseDuration, TenonError } from '@tenon/core/kit';
import type { SignRequest } from './driver.js';
import { quote } from './keys.js';
import type { ByteRange, PutOptions, SignOptions } from './types.js';

// S3 allows 2 KiB in all, and the format's version takes some of that.
const MAX_METADATA = 2000;
const MAX_SIGNED_SECONDS = 7 * 86_400;
const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+( ?;[ -~]*[!-~])?$/;
const BROKEN_UNICODE = /\p{Cs}/u;
const OF_A_PUT = ['contentType', 'metadata', 'maxSize', 'onProgress', 'signal'];
const OF_AN_OBJECT = ['key', 'size', 'etag', 'modified', 'range', 'body', 'bytes', 'text'];

function refuse(message: string): never {
  throw new TenonError('STORAGE_INVALID_OPTION', message);
}

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;

function checkContentType(type: string): void {
  if (typeof type !== 'string' || type.length > 255 || !MEDIA_TYPE.test(type)) {
    refuse(`contentType must be a media type such as "image/png", not ${quote(type)}.`);
  }
}

function checkMetadata(metadata: Readonly<Record<string, string>>): void {
  if (![Object.prototype, null].includes(Object.getPrototypeOf(metadata ?? 0))) {
    refuse('metadata must be a plain object.');
  }
  let size = 0;
  for (const [name, value] of Object.entries(metadata)) {
    // Names travel as HTTP headers, which lose their case, and whose "_" proxies drop.
    if (!/^[a-z][a-z\d-]*$/.test(name) || name.startsWith('tenon-')) {
      refuse(
        `the metadata name ${quote(name)} must be lower-case letters, digits and "-", ` +
          'and must not start with "tenon-".',
      );
    }
    if (typeof value !== 'string' || BROKEN_UNICODE.test(value.slice(0, MAX_METADATA * 2))) {
      refuse(`the metadata ${quote(name)} must be well-formed text.`);
    }
    size += name.length + (value.length > MAX_METADATA ? value : encodeURIComponent(value)).length;
    if (size > MAX_METADATA) refuse(`metadata is over ${MAX_METADATA} bytes once URL-encoded.`);
  }
}

/** Refuses an option that a call would ignore, such as `type` for `contentType`. */
export function checkNames(options: unknown, known: readonly string[], what = 'option'): void {
  const isRecord = Object(options) === options && !(options instanceof AbortSignal);
  const takes = `It takes { ${known.join(', ')} }.`;
  if (!isRecord) refuse(`its ${what}s must be an object. ${takes}`);
  // An instance that carries a signal, such as a request, has fields that were never meant as options.
  const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(options));
  if (!isPlain && 'signal' in (options as object)) return;
  for (const [name, value] of Object.entries(options as object))
    if (value !== undefined && !known.includes(name))
      refuse(`it has no ${what} ${quote(name)}. ${takes}`);
}

export function checkPut(options: PutOptions): void {
  // What `head` or `get` gave is a fine description of another object.
  const described = Object(options).etag && Object(options).modified ? OF_AN_OBJECT : [];
  checkNames(options, [...OF_A_PUT, ...described]);
  const { contentType, metadata, maxSize } = options;
  if (contentType !== undefined) checkContentType(contentType);
  if (metadata !== undefined) checkMetadata(metadata);
  if (maxSize !== undefined && !isCount(maxSize)) refuse('maxSize must be a number of bytes.');
}

export function checkRange(range: ByteRange | undefined): void {
  if (range === undefined) return;
  const valid =
    Object(range) === range &&
    ('last' in range
      ? isCount(range.last) && range.last > 0 && !('start' in range)
      : isCount(range.start) &&
        (range.end === undefined || (isCount(range.end) && range.end >= range.start)));
  if (!valid) refuse('range must be { start, end? } with 0 <= start <= end, or { last } above 0.');
  checkNames(range, 'last' in range ? ['last'] : ['start', 'end'], 'range option');
}

export function signRequest(options: SignOptions): SignRequest {
  checkNames(options, ['method', 'expiresIn', 'contentType', 'size', 'downloadAs']);
  const { method = 'GET', expiresIn = '15m', contentType, size, downloadAs } = options;
  if (method !== 'GET' && method !== 'PUT') refuse('method must be "GET" or "PUT".');
  const seconds = Math.floor(parseDuration(expiresIn, 'expiresIn') / 1000);
  if (seconds < 1 || seconds > MAX_SIGNED_SECONDS) {
    refuse('expiresIn must be from 1s to 7d. A bare number is milliseconds.');
  }
  if (contentType !== undefined) checkContentType(contentType);
  if (size !== undefined && (method !== 'PUT' || !isCount(size))) {
    refuse('size must be a number of bytes, and is only for PUT.');
  }
  if (downloadAs !== undefined) {
    const isName = typeof downloadAs === 'string' && /^\P{Cs}{1,255}$/u.test(downloadAs);
    if (method !== 'GET' || !isName) refuse('downloadAs must be a file name, and is only for GET.');
  }
  return { method, seconds, contentType, size, downloadAs };
}
