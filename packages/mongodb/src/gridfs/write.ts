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
} from 'mongodb';
import { isOutage } from '../errors.js';
import { BATCH_SIZE, CHUNK_SIZE, FORMAT, revisionsOf, type Bucket, type Chunk } from './bucket.js';
import type { Janitor } from './janitor.js';

const TOUCH_MS = 60_000;

function chunksOf(files_id: ObjectId, piece: Buffer, offset: number): Chunk[] {
  return Array.from({ length: Math.ceil(piece.length / CHUNK_SIZE) }, (_, i) => ({
    files_id,
    n: offset / CHUNK_SIZE + i,
    data: new Binary(piece.subarray(i * CHUNK_SIZE, (i + 1) * CHUNK_SIZE)),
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
async function checkChunks(
  { files, chunks }: Bucket,
  _id: ObjectId,
  length: number,
): Promise<void> {
  // With no concern named, the server's default holds, which may be w=1.
  if (!length || files.writeConcern?.w === 'majority') return;
  if ((await chunks.countDocuments({ files_id: _id })) === Math.ceil(length / CHUNK_SIZE)) return;
  // If the file is gone too, a later put has replaced it.
  if (!(await files.deleteOne({ _id })).deletedCount) return;
  throw new TenonError('STORAGE_UNAVAILABLE', 'a failover lost some of its chunks.');
}

/**
 * Writes the chunks, and then the file document that makes them visible. The driver's upload stream
 * is not used, since its `abort` does not wait for chunks that are on their way.
 */
export async function writeFile(
  bucket: Bucket,
  janitor: Janitor,
  filename: string,
  upload: Upload,
  call: DriverCall,
): Promise<string> {
  const _id = new ObjectId();
  let piece = await upload.take(BATCH_SIZE);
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
    for (let touched = Date.now(); ; piece = await upload.take(BATCH_SIZE)) {
      if (Date.now() - touched > TOUCH_MS) {
        touched = Date.now();
        const mark = await bucket.pending.updateOne({ _id }, { $set: { touched: new Date() } });
        if (!mark.matchedCount) throw new Error('the upload stalled for a day, and was swept away');
      }
      if (!piece.length) break;
      await bucket.chunks.insertMany(chunksOf(_id, piece, length));
      length += piece.length;
      upload.advance(piece.length);
    }

    const [newest] = await revisionsOf(bucket, filename);
    call.signal.throwIfAborted();
    // It must sort last even if another machine's clock is ahead of this one.
    const uploadDate = new Date(Math.max(Date.now(), (newest?.uploadDate.getTime() ?? 0) + 1));
    const metadata = {
      tenonFormat: FORMAT,
      contentType: upload.contentType,
      user: upload.metadata,
    };
    committing = true;
    await bucket.files.insertOne({
      _id,
      // The specification asks for 64 bits, and it is read back as a number.
      length: Long.fromNumber(length) as unknown as number,
      chunkSize: CHUNK_SIZE,
      uploadDate,
      filename,
      metadata,
    });
    await checkChunks(bucket, _id, length);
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
