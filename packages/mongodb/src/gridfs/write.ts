import { TenonError } from '@tenon/core';
import type { DriverCall, Upload } from '@tenon/storage';
import {
  Binary,
  Long,
  MongoBulkWriteError,
  MongoError,
  MongoServerError,
  MongoWriteConcernError,
  ObjectId,
  type Document,
} from 'mongodb';
import { isOutage } from '../errors.js';
import { BATCH_SIZE, CHUNK_SIZE, FORMAT, revisionsOf, type Bucket, type Chunk } from './bucket.js';
import type { Janitor } from './janitor.js';

const TOUCH_MS = 60_000;

/** A file to write. */
export interface NewFile extends Pick<Upload, 'advance'> {
  readonly chunkSize: number;
  /** The file document's `metadata`, and whatever else describes it. */
  readonly fields: Document;
  /** The next whole chunks. It gives none at the end. */
  next(): Promise<Buffer>;
}

export const fileOf = (upload: Upload): NewFile => ({
  chunkSize: CHUNK_SIZE,
  fields: {
    metadata: { tenonFormat: FORMAT, contentType: upload.contentType, user: upload.metadata },
  },
  next: () => upload.take(BATCH_SIZE),
  advance: (count) => upload.advance(count),
});

function chunksOf(files_id: ObjectId, piece: Buffer, offset: number, size: number): Chunk[] {
  return Array.from({ length: Math.ceil(piece.length / size) }, (_, i) => ({
    files_id,
    n: offset / size + i,
    data: new Binary(piece.subarray(i * size, (i + 1) * size)),
  }));
}

/** Whether a write that failed may still take effect: all but a plain refusal by the server. */
const isInDoubt = (error: unknown): boolean =>
  isOutage(error) ||
  (error instanceof MongoError &&
    (!(error instanceof MongoServerError) ||
      error instanceof MongoWriteConcernError ||
      (error instanceof MongoBulkWriteError && error.result.getWriteConcernError() !== undefined) ||
      typeof error.code !== 'number'));

/** An election undoes what only the old primary had, so chunks that it confirmed may be gone. */
async function lacksChunks(
  { chunks }: Bucket,
  files_id: ObjectId,
  count: number,
): Promise<boolean> {
  // With no concern named, the server's default holds, which may be w=1.
  if (!count || chunks.writeConcern?.w === 'majority') return false;
  return (await chunks.countDocuments({ files_id })) !== count;
}

const lostChunks = (): TenonError =>
  new TenonError('STORAGE_UNAVAILABLE', 'a failover lost some of its chunks.');

/**
 * Writes the chunks, and then the file document that makes them visible. The driver's upload stream
 * is not used, since its `abort` does not wait for chunks that are on their way.
 */
export async function writeFile(
  bucket: Bucket,
  janitor: Janitor,
  filename: string,
  file: NewFile,
  call: DriverCall,
): Promise<string> {
  const _id = new ObjectId();
  let piece = await file.next();
  await janitor.prepare();
  let committing = false;
  let inDoubt = false;
  // A write in doubt may land after the clean-up, so then the mark stays for the sweep. If it was
  // the file document, the chunks must stay too.
  call.onFailure(
    async () => (committing && inDoubt) || janitor.discard(_id, { keepMark: inDoubt }),
  );

  try {
    await janitor.mark(_id);
    let length = 0;
    for (let touched = Date.now(); ; piece = await file.next()) {
      if (Date.now() - touched > TOUCH_MS) {
        touched = Date.now();
        const mark = await bucket.pending.updateOne({ _id }, { $set: { touched: new Date() } });
        if (!mark.matchedCount) throw new Error('the upload stalled for a day, and was swept away');
      }
      if (!piece.length) break;
      await bucket.chunks.insertMany(chunksOf(_id, piece, length, file.chunkSize));
      length += piece.length;
      file.advance(piece.length);
    }

    const count = Math.ceil(length / file.chunkSize);
    // A long upload is checked before it can be seen too, as it is the likeliest to meet an election.
    if (length > BATCH_SIZE && (await lacksChunks(bucket, _id, count))) throw lostChunks();
    const [newest] = await revisionsOf(bucket, filename);
    call.signal.throwIfAborted();
    // It must sort last even if another machine's clock is ahead of this one.
    const uploadDate = new Date(Math.max(Date.now(), (newest?.uploadDate.getTime() ?? 0) + 1));
    committing = true;
    await bucket.files.insertOne({
      _id,
      // The specification asks for 64 bits, and it is read back as a number.
      length: Long.fromNumber(length) as unknown as number,
      chunkSize: file.chunkSize,
      uploadDate,
      filename,
      ...file.fields,
    });
    // If the file is gone too, a later put has replaced it.
    const lost = await lacksChunks(bucket, _id, count);
    if (lost && (await bucket.files.deleteOne({ _id })).deletedCount) throw lostChunks();
  } catch (error) {
    inDoubt = isInDoubt(error);
    throw error;
  }

  try {
    await bucket.pending.deleteOne({ _id });
    await janitor.retire((await revisionsOf(bucket, filename)).slice(1));
  } catch {
    // The object is stored. An old revision stays out of sight until the key's next put or delete.
  }
  return String(_id);
}
