import { defaultStringifyOperations, parse, stringify, type StringifyOptions } from 'devalue';

/** The stored form of a job's data. `data` is devalue's text, which keeps what JSON would lose. */
export interface Stored {
  readonly version: 1;
  readonly data: string;
  /** What the schema made of `data` for an earlier attempt, if that was something else. */
  readonly made?: string | undefined;
  /** The headers of the trace that enqueued it. */
  readonly trace?: Record<string, string> | undefined;
}

/** Thrown by `textOf` as soon as it knows that the text will be over its limit. */
export class TooLarge extends Error {}

const LONE_SURROGATE = /\p{Surrogate}/gu;

/** Left to itself, devalue stores all the memory that a typed array is a view of. */
const operations = {
  viewInfo(view: ArrayBufferView) {
    const info = defaultStringifyOperations.viewInfo(view);
    const { buffer } = new Uint8Array(info.buffer, info.byteOffset, info.byteLength).slice();
    return { ...info, buffer, byteOffset: 0, bufferByteLength: info.byteLength };
  },
};

/** No more than the bytes that a value adds to the text, without those of the values in it. */
function leastSizeOf(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || !value) return 1;
  // The holes of a sparse array take no room.
  if (Array.isArray(value)) return value.length >> 1 in value ? value.length : 1;
  if (value instanceof Set || value instanceof Map) return value.size;
  if (value instanceof ArrayBuffer) return value.byteLength;
  if (ArrayBuffer.isView(value)) return 0;
  let size = 1;
  for (const key in value) size += key.length;
  return size;
}

/** Thrown at the first view, since devalue is slower when it is given `operations`. */
const HAS_VIEW = new Error();

function stringified(value: unknown, maxSize: number, options?: StringifyOptions): string {
  let room = maxSize;
  // devalue shows each value to a reducer before it encodes it.
  const reduce = (one: unknown): false | string[] => {
    room -= leastSizeOf(one);
    // A view's bytes are counted when its copy comes by, but must not be copied in vain.
    if (room < (ArrayBuffer.isView(one) ? one.byteLength : 0)) throw new TooLarge();
    if (Buffer.isBuffer(one)) return [one.toString('base64')];
    if (ArrayBuffer.isView(one) && !options) throw HAS_VIEW;
    return false;
  };
  try {
    return stringify(value, { Buffer: reduce }, options);
  } catch (error) {
    if (error !== HAS_VIEW) throw error;
    return stringified(value, maxSize, { operations });
  }
}

export function textOf(value: unknown, maxSize = Infinity): string {
  // PostgreSQL's jsonb refuses half of a pair.
  const text = stringified(value, maxSize).replace(
    LONE_SURROGATE,
    (half) => `\\u${half.charCodeAt(0).toString(16)}`,
  );
  if (Buffer.byteLength(text) > maxSize) throw new TooLarge();
  return text;
}

const REVIVERS = { Buffer: ([text]: [string]) => Buffer.from(text, 'base64') };

export const valueOf = (text: string): unknown => parse(text, REVIVERS);

export const encode = (value: unknown): Stored => ({ version: 1, data: textOf(value) });

export function decode(stored: unknown): unknown {
  const { version, data } = Object(stored) as Partial<Stored>;
  if (version !== 1) throw new Error(`its stored form has version ${version}, and not 1`);
  return valueOf(data!);
}

/** BullMQ's id. It has the name, so that two kinds of job may use the same id. */
export const storedId = (name: string, id: string): string => `${name}~${encodeURIComponent(id)}`;

export function shownId({ name, id = '' }: { name: string; id?: string | undefined }): string {
  return id.startsWith(`${name}~`) ? decodeURIComponent(id.slice(name.length + 1)) : id;
}
