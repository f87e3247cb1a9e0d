import { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import { GetObjectCommand, type GetObjectCommandOutput, type S3Client } from '@aws-sdk/client-s3';
import { TenonError } from '@tenon/core';
import {
  fitRange,
  type ByteRange,
  type Download,
  type DriverCall,
  type Span,
} from '@tenon/storage';
import { isBadChecksum, nameOf, statusOf, storeError } from '../errors.js';
import { infoOf } from './description.js';
import type { Place } from './multipart.js';
import { badReply } from './reply.js';

type Reply = GetObjectCommandOutput;

// A reply with no length is kept while it is measured, up to this size, and else fetched again.
const MAX_KEPT = 8 * 1024 * 1024;
const ignore = (): void => {};

const header = (range: ByteRange): string =>
  'last' in range ? `bytes=-${range.last}` : `bytes=${range.start}-${range.end ?? ''}`;

const changed = (): TenonError =>
  new TenonError('STORAGE_CHANGED', 'it was replaced or deleted while it was being read.');

const damaged = (cause?: unknown): TenonError =>
  new TenonError('STORAGE_CORRUPT', 'its content does not match its checksum.', { cause });

/** The bytes that a reply says it holds, of an object of `size`. Nothing if it gives no length. */
function extentOf(reply: Reply): (Span & { size: number }) | undefined {
  const { ContentRange, ContentLength: size } = reply;
  if (!ContentRange && reply.$metadata?.httpStatusCode !== 206) {
    return size === undefined ? undefined : { start: 0, end: size - 1, size };
  }
  // Asked for the end of an empty object, MinIO answers with this, where AWS refuses.
  if (ContentRange === 'bytes 0--1/0') return { start: 0, end: -1, size: 0 };
  const match = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(ContentRange ?? '');
  if (!match) throw badReply('does not say which bytes it holds');
  return { start: Number(match[1]), end: Number(match[2]), size: Number(match[3]) };
}

/** Whether a reply has a checksum of the whole content. One that ends in `-3` is of the parts. */
const isSummed = (reply: Reply): boolean =>
  Object.entries(reply).some(
    ([name, sum]) => /^Checksum(?!Type)/.test(name) && /^[^-]+$/.test(sum ?? ''),
  );

/** One `get`: its first request, and those that replace a socket which broke or timed out. */
export class ObjectReader {
  private body!: Readable;
  private closed = false;
  private resuming: AbortController | undefined;

  constructor(
    private readonly client: S3Client,
    private readonly place: Place,
  ) {}

  async open(wanted: ByteRange | undefined, call: DriverCall): Promise<Download | undefined> {
    const first = await this.request(wanted, call.signal);
    if (!first) return undefined;
    call.onFailure(async () => this.close());
    const extent = extentOf(first);
    if (!extent) return this.measure(first, wanted, call);
    const info = infoOf(this.place.Key, first, extent.size);
    const range = fitRange(wanted, extent.size);
    const span = range ?? { start: 0, end: extent.size - 1 };
    if (extent.start > span.start || extent.end < span.end)
      throw badReply('holds other bytes than those asked for');

    // A small object has usually arrived along with its headers.
    const { body } = this;
    if (body instanceof IncomingMessage && body.complete && !body.destroyed) {
      const all = (body.read() as Buffer | null) ?? Buffer.alloc(0);
      body.resume();
      const content = range
        ? all.subarray(span.start - extent.start, span.end + 1 - extent.start)
        : all;
      return { info, range, content };
    }
    return {
      info,
      range,
      content: this.chunks(first, span, extent.size),
      close: () => this.close(),
    };
  }

  private close(): void {
    this.closed = true;
    this.resuming?.abort();
    this.body.destroy();
  }

  private async request(
    range: ByteRange | undefined,
    abortSignal: AbortSignal,
  ): Promise<Reply | undefined> {
    const { Bucket, Key } = this.place;
    try {
      const command = new GetObjectCommand(
        range ? { Bucket, Key, Range: header(range) } : { Bucket, Key },
      );
      const output = await this.client.send(command, { abortSignal });
      // It may fail before it is read, and an error with no listener ends the process.
      this.body = (output.Body as Readable).on('error', ignore);
      // SeaweedFS serves "a" as an empty object with an empty ETag, when all it has is "a/b".
      if (output.ETag !== '""' || output.ContentLength !== 0) return output;
      this.body.resume();
      return undefined;
    } catch (error) {
      if (nameOf(error) === 'NoSuchKey') return undefined;
      if (statusOf(error) !== 416) throw storeError(error);
      const message = 'the range lies outside the object.';
      throw new TenonError('STORAGE_RANGE_NOT_SATISFIABLE', message, { cause: error });
    }
  }

  /** A service that unpacks a gzip object as it sends it gives no length, and ignores a range. */
  private async measure(
    first: Reply,
    wanted: ByteRange | undefined,
    call: DriverCall,
  ): Promise<Download> {
    const { body } = this;
    if (body instanceof IncomingMessage && !body.headers['transfer-encoding']) {
      throw badReply('has neither a length nor chunks, so its end cannot be told from a break');
    }
    call.onAbort(() => this.close());
    const kept: Buffer[] = [];
    let size = 0;
    try {
      for await (const chunk of body as AsyncIterable<Buffer>) {
        if ((size += chunk.length) <= MAX_KEPT) kept.push(chunk);
      }
    } catch (error) {
      throw isBadChecksum(error) ? damaged(error) : storeError(error);
    }
    const info = infoOf(this.place.Key, first, size);
    const range = fitRange(wanted, size);
    const span = range ?? { start: 0, end: size - 1 };
    if (size <= MAX_KEPT) {
      return { info, range, content: Buffer.concat(kept).subarray(span.start, span.end + 1) };
    }
    return {
      info,
      range,
      content: this.chunks(first, span, size, true),
      close: () => this.close(),
    };
  }

  /** Asks again for the same version. */
  private async again(first: Reply, range: Span | undefined, size: number): Promise<Reply> {
    this.resuming = new AbortController();
    const reply = await this.request(range, this.resuming.signal).catch((error: TenonError) => {
      throw statusOf(error.cause) === 416 ? changed() : error;
    });
    if (this.closed) this.body.destroy();
    const version = ({ ETag, LastModified }: Reply): unknown => ETag ?? LastModified?.getTime();
    if (!reply || version(reply) !== version(first)) throw changed();
    if ((extentOf(reply)?.size ?? size) !== size) throw changed();
    return reply;
  }

  /**
   * The SDK checks a checksum only over one whole reply. After a break, a CRC32 is finished here.
   * For any other kind the object is read from its start, and what was given out is compared.
   */
  private async *chunks(
    first: Reply,
    span: Span,
    size: number,
    spent = false,
  ): AsyncGenerator<Buffer> {
    const stop = span.end + 1;
    const summed = stop - span.start === size && isSummed(first);
    const expected =
      summed && first.ChecksumCRC32 ? Buffer.from(first.ChecksumCRC32, 'base64') : undefined;
    const restarts = !extentOf(first) || (summed && expected?.length !== 4);
    let reply = spent ? await this.again(first, undefined, size) : first;
    let [at, sum] = [span.start, 0];

    for (let resumedAt = -1; ; resumedAt = at) {
      let position = extentOf(reply)?.start ?? 0;
      if (position > at) throw badReply('holds other bytes than those asked for');
      const [given, givenSum] = [at, sum];
      let skippedSum = 0;
      try {
        for await (const chunk of this.body as AsyncIterable<Buffer>) {
          const skip = Math.max(0, Math.min(given - position, chunk.length));
          const piece = chunk.subarray(skip, stop - position);
          position += chunk.length;
          if (summed && restarts && skip) {
            skippedSum = crc32(chunk.subarray(0, skip), skippedSum);
            if (position >= given && skippedSum !== givenSum) throw damaged();
          }
          if (position > size) throw badReply('is longer than the object');
          if (summed && piece.length) sum = crc32(piece, sum);
          at += piece.length;
          yield piece;
          // The service ignored the range, and the rest is not wanted.
          if (position > stop) return;
        }
        if (expected?.length === 4 && reply !== first && expected.readUInt32BE() !== sum)
          throw damaged();
        return;
      } catch (error) {
        if (isBadChecksum(error)) throw damaged(error);
        const final = error instanceof TenonError || this.closed || at === resumedAt || at >= stop;
        if (final) throw storeError(error);
      }
      reply = await this.again(first, restarts ? undefined : { start: at, end: span.end }, size);
    }
  }
}
