import type { ObjectEntry, StorageDriver } from '@tenon/storage';
import type { Db } from 'mongodb';
import {
  bucketOf,
  etagOf,
  findFiles,
  infoOf,
  isWhole,
  newestFirst,
  revisionsOf,
  type Bucket,
  type FileDocument,
} from './bucket.js';
import { copyFile } from './copy.js';
import { rethrow } from './errors.js';
import { Janitor } from './janitor.js';
import { openFile, withFile } from './read.js';
import { fileOf, writeFile } from './write.js';

const PAGE = 1000;

const entryOf = ({ _id, filename, length, uploadDate }: FileDocument): ObjectEntry => ({
  key: filename,
  size: length,
  etag: etagOf(_id),
  modified: uploadDate,
});

async function* list(
  bucket: Bucket,
  prefix: string,
  after: string,
  signal: AbortSignal,
): AsyncGenerator<ObjectEntry[]> {
  // This sorts after every key with the prefix, since a key has 1,024 bytes at most.
  const bounds = { $gte: prefix, $lt: prefix + '\u{10ffff}'.repeat(257) };
  for (let full = true; full;) {
    const options = { sort: { filename: 1 }, limit: PAGE, batchSize: PAGE, signal } as const;
    const files = await findFiles(bucket, { ...bounds, $gt: after }, options).catch(rethrow);
    full = files.length === PAGE;
    after = files.at(-1)?.filename ?? after;
    // The page may have ended among the revisions of its last name.
    if (full) files.push(...(await revisionsOf(bucket, after, signal).catch(rethrow)));
    const newest = new Map<string, FileDocument>();
    for (const file of files) {
      const rival = newest.get(file.filename);
      if (!rival || newestFirst(file, rival) < 0) newest.set(file.filename, file);
    }
    yield [...newest.values()].filter(isWhole).map(entryOf);
  }
}

export function gridFsDriver(db: Db, name: string): StorageDriver {
  const bucket = bucketOf(db, name);
  const janitor = new Janitor(bucket);
  return {
    write: (key, upload, call) =>
      writeFile(bucket, janitor, key, fileOf(upload), call).catch(rethrow),
    read: (key, range, { signal }) =>
      withFile(bucket, key, signal, (file) => openFile(bucket, janitor, file, range, signal)).catch(
        rethrow,
      ),
    copy: (from, to, call) =>
      withFile(bucket, from, call.signal, (file) => copyFile(bucket, janitor, file, to, call)).then(
        Boolean,
        rethrow,
      ),
    async head(key, { signal }) {
      const [file] = await revisionsOf(bucket, key, signal).catch(rethrow);
      return file && infoOf(file);
    },
    delete: (key, { signal }) =>
      revisionsOf(bucket, key, signal)
        .then((files) => janitor.retire(files))
        .catch(rethrow),
    list: (prefix, after, signal) => list(bucket, prefix, after, signal),
    check: (signal) => db.command({ ping: 1 }, { signal }),
  };
}
