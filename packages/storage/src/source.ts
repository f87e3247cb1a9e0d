import { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import type { ReadableStream as WebStream } from 'node:stream/web';
import { TenonError } from '@tenon/core';
import { unlessAborted } from '@tenon/core/kit';
import type { Call } from './call.js';
import type { ObjectBody } from './types.js';

const EMPTY: Buffer = Buffer.alloc(0);
const FIRST_BUFFER = 64 * 1024;
const ignore = (): void => {};

const invalid = (message: string): TenonError => new TenonError('STORAGE_INVALID_BODY', message);

function toBuffer(chunk: unknown): Buffer | undefined {
  if (typeof chunk === 'string') return Buffer.from(chunk);
  if (!(chunk instanceof Uint8Array)) return undefined;
  return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
}

/** Reads any kind of body in pieces of the size that a driver asks for. */
export class Source {
  readonly size: number | undefined;
  /** The bytes given out so far. */
  taken = 0;
  /** Set if the body itself threw. That error is the caller's own, so it is not wrapped. */
  failure: { readonly error: unknown } | undefined;
  private stream: AsyncIterable<unknown> | undefined;
  private iterator: AsyncIterator<unknown> | undefined;
  private rest = EMPTY;
  private seen = 0;
  private ended = false;

  constructor(
    private readonly body: ObjectBody,
    private readonly maxSize = Infinity,
  ) {
    const bytes = toBuffer(body);
    this.size = bytes?.length ?? (body instanceof Blob ? body.size : undefined);
    if (bytes) this.rest = bytes;
    // A stream may fail before it is first read, and an error with no listener ends the process.
    else if (body instanceof Readable) body.on('error', ignore);
  }

  /** Refuses a body that cannot be stored, before the back end is troubled. */
  open(): void {
    this.limit(this.size ?? 0);
    if (typeof this.body === 'string' || this.body instanceof Uint8Array) return;
    const body = this.body instanceof Blob ? this.body.stream() : this.body;
    if (typeof body?.[Symbol.asyncIterator] !== 'function') {
      throw invalid('the body must be text, bytes, a Blob or a stream.');
    }
    // Storing what is left of a used stream would replace the object with nothing.
    if (body instanceof Readable ? body.readableEnded : Readable.isDisturbed(body as never)) {
      throw invalid('the stream has already been read.');
    }
    // A web stream's own iterator cannot be cancelled while it waits.
    this.stream =
      body instanceof ReadableStream
        ? Readable.fromWeb(body as WebStream, { objectMode: true }).on('error', ignore)
        : body;
  }

  async take(length: number, spare: Buffer | undefined, call: Call): Promise<Buffer> {
    call.throwIfAborted();
    const piece = this.stream ? await this.gather(length, spare, call.signal) : this.cut(length);
    this.taken += piece.length;
    return piece;
  }

  /** Lets go of a stream that was not read to its end. */
  release(): void {
    if (this.ended) return;
    const stream = this.stream ?? this.body;
    // Destroying a request would close its socket before the server could answer it.
    const isRequest = stream instanceof IncomingMessage && Boolean(stream.method);
    if (stream instanceof Readable && !isRequest) stream.destroy();
    else if (stream instanceof ReadableStream) stream.cancel().catch(ignore);
    else Promise.resolve(this.iterator?.return?.()).catch(ignore);
  }

  private cut(length: number): Buffer {
    const piece = this.rest.subarray(0, length);
    this.rest = this.rest.subarray(piece.length);
    return piece;
  }

  // Each chunk is copied before the next is asked for, since a producer may reuse its buffer.
  private async gather(
    length: number,
    spare: Buffer | undefined,
    signal: AbortSignal,
  ): Promise<Buffer> {
    let target = spare ?? Buffer.allocUnsafe(this.taken ? length : Math.min(length, FIRST_BUFFER));
    let filled = 0;
    while (filled < length && (this.rest.length || (await this.pull(signal)))) {
      const piece = this.cut(length - filled);
      if (filled + piece.length > target.length) {
        const grown = Buffer.allocUnsafe(Math.min(length, (filled + piece.length) * 8));
        target.copy(grown, 0, 0, filled);
        target = grown;
      }
      filled += piece.copy(target, filled);
    }
    return target.subarray(0, filled);
  }

  private async pull(signal: AbortSignal): Promise<boolean> {
    if (this.ended) return false;
    let next: IteratorResult<unknown>;
    try {
      this.iterator ??= this.stream![Symbol.asyncIterator]();
      next = await unlessAborted(this.iterator.next(), signal);
    } catch (error) {
      if (!signal.aborted) this.failure = { error };
      throw error;
    }
    this.ended = next.done === true;
    if (this.ended) return false;
    const chunk = toBuffer(next.value);
    if (!chunk) throw invalid('the stream gave something other than text or bytes.');
    this.limit((this.seen += chunk.length));
    this.rest = chunk;
    return true;
  }

  private limit(size: number): void {
    if (size <= this.maxSize) return;
    throw new TenonError('STORAGE_TOO_LARGE', `the body is over ${this.maxSize} bytes.`);
  }
}
