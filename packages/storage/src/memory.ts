import { randomUUID } from 'node:crypto';
import type { StorageDriver } from './driver.js';
import { fitRange } from './range.js';
import type { ObjectInfo } from './types.js';

const PIECE = 1024 * 1024;

// Readers get copies, so that they cannot change what is stored.
function* copies(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += PIECE) {
    yield Buffer.from(bytes.subarray(at, at + PIECE));
  }
}

export function memoryDriver(): StorageDriver {
  const objects = new Map<string, { info: ObjectInfo; bytes: Buffer }>();
  const infoOf = (key: string): ObjectInfo | undefined => structuredClone(objects.get(key)?.info);

  return {
    async write(key, upload, { signal }) {
      const pieces: Buffer[] = [];
      for (let piece; (piece = await upload.take(PIECE)).length;) {
        pieces.push(piece);
        upload.advance(piece.length);
      }
      signal.throwIfAborted();
      const bytes = Buffer.concat(pieces);
      const { contentType, metadata } = upload;
      const etag = randomUUID();
      const info = { key, size: bytes.length, etag, modified: new Date(), contentType, metadata };
      objects.set(key, { info, bytes });
      return etag;
    },

    async read(key, wanted) {
      const bytes = objects.get(key)?.bytes;
      if (!bytes) return undefined;
      const range = fitRange(wanted, bytes.length);
      const content = copies(range ? bytes.subarray(range.start, range.end + 1) : bytes);
      return { info: infoOf(key)!, range, content };
    },

    head: async (key) => infoOf(key),

    delete: async (key) => void objects.delete(key),

    async *list(prefix, after) {
      const past = Buffer.from(after);
      const keys = [...objects.keys()]
        .filter((key) => key.startsWith(prefix))
        .map((key) => Buffer.from(key))
        .filter((key) => key.compare(past) > 0)
        .sort(Buffer.compare);
      for (let at = 0; at < keys.length; at += 1000) {
        yield keys.slice(at, at + 1000).flatMap((key) => infoOf(key.toString()) ?? []);
      }
    },
  };
}
