import { TenonError } from '@tenon/core';
import type { ObjectInfo } from '@tenon/storage';
import type { Binary, Collection, Db, ObjectId } from 'mongodb';

/** GridFS's usual size. */
export const CHUNK_SIZE = 255 * 1024;
/** The bytes to send or fetch in one command. */
export const BATCH_SIZE = 16 * CHUNK_SIZE;
export const FORMAT = 1;

/** As the GridFS specification has it. `metadata` is ours only if it has `tenonFormat`. */
export interface FileDocument {
  _id: ObjectId;
  length: number;
  chunkSize: number;
  uploadDate: Date;
  filename: string;
  contentType?: string;
  metadata?: { tenonFormat?: number; contentType?: string; user?: Record<string, string> };
}

export interface Chunk {
  files_id: ObjectId;
  n: number;
  data: Binary;
}

/** Marks a file whose chunks may have no file document, so that a crash leaves no orphans. */
export interface Pending {
  _id: ObjectId;
  format: number;
  touched: Date;
}

export interface Bucket {
  readonly files: Collection<FileDocument>;
  readonly chunks: Collection<Chunk>;
  readonly pending: Collection<Pending>;
}

export function bucketOf(db: Db, name: string): Bucket {
  // A secondary may have a file and not yet its chunks. The rest undoes what `options` may set.
  const options = {
    readPreference: 'primary',
    promoteBuffers: false,
    promoteValues: true,
    promoteLongs: true,
    useBigInt64: false,
  } as const;
  return {
    files: db.collection(`${name}.files`, options),
    chunks: db.collection(`${name}.chunks`, options),
    pending: db.collection(`${name}.pending`, options),
  };
}

/** GridFS keeps revisions of a name, and the newest is the object. */
export const newestFirst = (a: FileDocument, b: FileDocument): number =>
  b.uploadDate.getTime() - a.uploadDate.getTime() || (String(b._id) > String(a._id) ? 1 : -1);

export async function revisionsOf(
  { files }: Bucket,
  key: string,
  signal?: AbortSignal,
): Promise<FileDocument[]> {
  return (await files.find({ filename: { $eq: key } }, { signal }).toArray()).sort(newestFirst);
}

export function infoOf(file: FileDocument): ObjectInfo {
  const { tenonFormat, contentType = file.contentType, user } = file.metadata ?? {};
  if (tenonFormat !== undefined && tenonFormat !== FORMAT) {
    const message = `it has format ${tenonFormat}. Upgrade @tenon/mongodb to read it.`;
    throw new TenonError('STORAGE_NEWER_FORMAT', message);
  }
  return {
    key: file.filename,
    size: file.length,
    etag: String(file._id),
    modified: file.uploadDate,
    contentType: typeof contentType === 'string' ? contentType : 'application/octet-stream',
    metadata: (tenonFormat && user) || {},
  };
}
