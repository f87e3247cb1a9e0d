import { TenonError } from '@tenon/core';
import { fitRange, type ByteRange, type Download, type Span } from '@tenon/storage';
import { Binary } from 'mongodb';
import {
  BATCH_SIZE,
  etagOf,
  infoOf,
  revisionsOf,
  type Bucket,
  type FileDocument,
} from './bucket.js';
import { rethrow } from './errors.js';
import type { Janitor } from './janitor.js';

const MAX_TRIES = 10;
// Another client may have written very small chunks.
const MAX_CHUNKS = 4096;

export const changed = (): TenonError =>
  new TenonError('STORAGE_CHANGED', 'it was replaced or deleted while it was being read.');

/** The first batch of a span. Each is a query of its own, so a slow reader holds no cursor. */
export async function fetch(
  bucket: Bucket,
  file: FileDocument,
  { start, end }: Span,
  signal?: AbortSignal,
): Promise<Buffer> {
  const { _id, chunkSize, length } = file;
  const first = Math.floor(start / chunkSize);
  const count = Math.min(
    Math.floor(end / chunkSize) - first + 1,
    Math.ceil(BATCH_SIZE / chunkSize),
    MAX_CHUNKS,
  );
  const filter = { files_id: { $eq: _id }, n: { $gte: first, $lt: first + count } };
  const chunks = await bucket.chunks.find(filter, { sort: { n: 1 }, signal }).toArray();
  const pieces = chunks
    .filter(({ n, data }, i) => Number(n) === first + i && data instanceof Binary)
    .map(({ data }) => data.value());
  const whole =
    chunks.length === count &&
    pieces.length === count &&
    pieces.every(
      (piece, i) => piece.length === Math.min(chunkSize, length - (first + i) * chunkSize),
    );
  if (whole)
    return Buffer.concat(pieces).subarray(start - first * chunkSize, end + 1 - first * chunkSize);

  throw (await bucket.files.findOne({ _id: { $eq: _id } }))
    ? new TenonError('STORAGE_CORRUPT', `a chunk of the file ${etagOf(_id)} is missing or damaged.`)
    : changed();
}

export async function openFile(
  bucket: Bucket,
  janitor: Janitor,
  file: FileDocument,
  wanted: ByteRange | undefined,
  signal: AbortSignal,
): Promise<Download> {
  const info = infoOf(file);
  const range = fitRange(wanted, info.size);
  if (!info.size) return { info, range, content: Buffer.alloc(0) };
  const { start, end } = range ?? { start: 0, end: info.size - 1 };

  const close = janitor.hold(file._id);
  const head = await fetch(bucket, file, { start, end }, signal).catch(async (error) => {
    await close();
    throw error;
  });
  if (start + head.length > end) {
    await close();
    return { info, range, content: head };
  }
  async function* content(batch: Buffer): AsyncGenerator<Buffer> {
    for (let at = start; ; batch = await fetch(bucket, file, { start: at, end }).catch(rethrow)) {
      yield batch;
      if ((at += batch.length) > end) return;
    }
  }
  return { info, range, content: content(head), close };
}

/** Uses the newest file of a name, if there is one. */
export async function withFile<T>(
  bucket: Bucket,
  key: string,
  signal: AbortSignal,
  use: (file: FileDocument) => Promise<T>,
): Promise<T | undefined> {
  for (let tries = 1; ; tries++) {
    const [file] = await revisionsOf(bucket, key, signal);
    try {
      return file && (await use(file));
    } catch (error) {
      // Nothing has been given out yet, so the object that replaced it will do.
      if ((error as TenonError).code !== 'STORAGE_CHANGED' || tries === MAX_TRIES) throw error;
    }
  }
}
