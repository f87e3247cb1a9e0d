import { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { GetObjectCommand, type GetObjectCommandOutput } from '@aws-sdk/client-s3';
import { TenonError } from '@tenon/core';
import { fitRange, type ByteRange, type Download, type DriverCall } from '@tenon/storage';
import { nameOf, statusOf, storeError } from '../errors.js';
import { infoOf } from './description.js';
import type { Place } from './multipart.js';
import type { Abortable, Send } from './send.js';

const header = (range: ByteRange): string =>
  'last' in range ? `bytes=-${range.last}` : `bytes=${range.start}-${range.end ?? ''}`;

const changed = (): TenonError =>
  new TenonError('STORAGE_CHANGED', 'it was replaced or deleted while it was being read.');

export async function downloadObject(
  send: Send,
  place: Place,
  wanted: ByteRange | undefined,
  call: DriverCall,
): Promise<Download | undefined> {
  let body: Readable | undefined;
  let stopResuming: ((reason: unknown) => void) | undefined;
  let closed = false;
  const close = (): void => {
    closed = true;
    stopResuming?.(undefined);
    body?.destroy();
  };
  const request = async (
    range: ByteRange | undefined,
    abortable: Abortable,
  ): Promise<GetObjectCommandOutput | undefined> => {
    try {
      const command = new GetObjectCommand({ ...place, Range: range && header(range) });
      const output = await send(command, abortable);
      // It may fail before it is read, and an error with no listener ends the process.
      body = (output.Body as Readable).on('error', () => {});
      return output;
    } catch (error) {
      if (nameOf(error) === 'NoSuchKey') return undefined;
      if (statusOf(error) !== 416) throw storeError(error);
      const message = 'the range lies outside the object.';
      throw new TenonError('STORAGE_RANGE_NOT_SATISFIABLE', message, { cause: error });
    }
  };

  const first = await request(wanted, call);
  if (!first) return undefined;
  call.onFailure(async () => close());
  const size = Number(first.ContentRange?.split('/')[1] ?? first.ContentLength);
  const info = infoOf(place.Key, first, size);
  const range = fitRange(wanted, size);
  const { start, end } = range ?? { start: 0, end: size - 1 };

  // A small object has usually arrived along with its headers.
  if (body instanceof IncomingMessage && body.complete && !body.destroyed) {
    const content = (body.read() as Buffer | null) ?? Buffer.alloc(0);
    body.resume();
    return { info, range, content };
  }

  // A socket that breaks, or that times out under a slow reader, is replaced where it left off.
  async function* chunks(): AsyncGenerator<Buffer> {
    for (let at = start, resumedAt = -1; ; resumedAt = at) {
      try {
        for await (const chunk of body as AsyncIterable<Buffer>) {
          at += chunk.length;
          yield chunk;
        }
        return;
      } catch (error) {
        if (closed || at === resumedAt || at > end) throw storeError(error);
      }
      const resuming: Abortable = { onAbort: (listener) => void (stopResuming = listener) };
      const rest = await request({ start: at, end }, resuming).catch((error: TenonError) => {
        throw statusOf(error.cause) === 416 ? changed() : error;
      });
      if (!rest || rest.ETag !== first!.ETag) throw changed();
    }
  }
  return { info, range, content: chunks(), close };
}
