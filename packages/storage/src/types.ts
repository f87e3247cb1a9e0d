import type { Readable } from 'node:stream';
import type { TenonError } from '@tenon/core';
import type { Duration } from '@tenon/core/kit';

/** What `list` tells of each object. */
export interface ObjectEntry {
  readonly key: string;
  /** The length of the whole object, in bytes. */
  readonly size: number;
  /** Changes when the content does. It is opaque, and has no quotes. */
  readonly etag: string;
  readonly modified: Date;
}

export interface ObjectInfo extends ObjectEntry {
  readonly contentType: string;
  readonly metadata: Readonly<Record<string, string>>;
}

/** Offsets that include both ends, as in HTTP, or the `last` so many bytes. */
export type ByteRange =
  { readonly start: number; readonly end?: number | undefined } | { readonly last: number };

/** A range that has been fitted to an object. Both ends are included. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface StoredObject extends ObjectInfo {
  /** Read it or destroy it. One that is left unread is destroyed after `idleTimeout`. */
  readonly body: Readable;
  /** The bytes that `body` holds, if a range was asked for. */
  readonly range: Span | undefined;
  /** Reads `body` to its end. */
  bytes(): Promise<Buffer>;
  /** Reads `body` to its end, as UTF-8. */
  text(): Promise<string>;
}

/** Text is stored as UTF-8. Node streams and web streams are both async iterables. */
export type ObjectBody = string | Uint8Array | Blob | AsyncIterable<Uint8Array | string>;

export interface CallOptions {
  /** Ends the call, which then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface Progress {
  readonly loaded: number;
  /** Unknown for a stream, until its last report. */
  readonly total: number | undefined;
}

export interface PutOptions extends CallOptions {
  contentType?: string | undefined;
  metadata?: Readonly<Record<string, string>> | undefined;
  /** Refuses a body of more bytes than this. */
  maxSize?: number | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

export interface PutResult {
  readonly key: string;
  readonly size: number;
  readonly etag: string;
}

export interface GetOptions extends CallOptions {
  range?: ByteRange | undefined;
}

export interface ListOptions extends CallOptions {
  /** Gives only the keys that sort after this one. */
  after?: string | undefined;
}

export interface DeleteReport {
  /** How many of the keys are now absent, whether or not they existed. */
  readonly deleted: number;
  readonly failed: readonly { readonly key: string; readonly error: TenonError }[];
}

export interface SignOptions {
  /** `GET` by default. */
  method?: 'GET' | 'PUT' | undefined;
  /** From 1 second to 7 days; 15 minutes by default. */
  expiresIn?: Duration | undefined;
  /** The type that a PUT must declare, or that a GET is answered with. */
  contentType?: string | undefined;
  /** The exact length that a PUT must have. */
  size?: number | undefined;
  /** Makes a GET a download with this file name. */
  downloadAs?: string | undefined;
}
