import { MongoServerError, type ObjectId } from 'mongodb';
import { DUPLICATE_KEY } from '../errors.js';
import { FORMAT, type Bucket, type FileDocument } from './bucket.js';

const HOUR = 3_600_000;
const ABANDONED_MS = 24 * HOUR;
const INDEX_CONFLICTS = [85, 86];

/** Makes the bucket's indexes, and removes the chunks that no file needs any more. */
export class Janitor {
  private readonly readers = new Map<string, { count: number; retired: boolean }>();
  private prepared: Promise<void> | undefined;
  private preparedAt = -Infinity;

  constructor(private readonly bucket: Bucket) {}

  /** Runs before a write, once an hour at most. An app that never writes leaves no trace. */
  prepare(): Promise<void> {
    if (Date.now() - this.preparedAt > HOUR) {
      this.preparedAt = Date.now();
      this.prepared = this.indexAndSweep().catch((error) => {
        this.preparedAt = -Infinity;
        throw error;
      });
    }
    return this.prepared!;
  }

  async mark(_id: ObjectId): Promise<void> {
    try {
      await this.bucket.pending.insertOne({ _id, format: FORMAT, touched: new Date() });
    } catch (error) {
      if (!(error instanceof MongoServerError) || error.code !== DUPLICATE_KEY) throw error;
    }
  }

  /** Removes the chunks of a marked file, unless it turns out to have been stored. */
  async discard(_id: ObjectId, { keepMark = false } = {}): Promise<void> {
    const { files, chunks, pending } = this.bucket;
    if (!(await files.findOne({ _id }))) await chunks.deleteMany({ files_id: _id });
    if (!keepMark) await pending.deleteOne({ _id });
  }

  /** Removes files, oldest first, so that an earlier revision never comes back into view. */
  async retire(newestFirst: readonly FileDocument[]): Promise<void> {
    for (const { _id } of newestFirst.toReversed()) {
      await this.mark(_id);
      await this.bucket.files.deleteOne({ _id });
      const reading = this.readers.get(String(_id));
      if (reading) reading.retired = true;
      else await this.discard(_id);
    }
  }

  /** Keeps a file's chunks for a reader in this process. Gives the function that lets them go. */
  hold(_id: ObjectId): () => Promise<void> {
    const reading = this.readers.get(String(_id)) ?? { count: 0, retired: false };
    this.readers.set(String(_id), reading);
    reading.count++;
    return async () => {
      if (--reading.count) return;
      this.readers.delete(String(_id));
      // If this fails, the mark is still there for the sweep.
      if (reading.retired) await this.discard(_id).catch(() => {});
    };
  }

  private async indexAndSweep(): Promise<void> {
    const { files, chunks, pending } = this.bucket;
    // Another GridFS client may have made the same index, with other options.
    const tolerate = (error: MongoServerError): void => {
      if (!INDEX_CONFLICTS.includes(error.code as number)) throw error;
    };
    await files.createIndex({ filename: 1, uploadDate: 1 }).catch(tolerate);
    await chunks.createIndex({ files_id: 1, n: 1 }, { unique: true }).catch(tolerate);
    const stale = { touched: { $lt: new Date(Date.now() - ABANDONED_MS) } };
    for (const { _id } of await pending.find(stale, { limit: 100 }).toArray())
      await this.discard(_id);
  }
}
