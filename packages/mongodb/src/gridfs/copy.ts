import type { DriverCall } from '@tenon/storage';
import { Element } from '../collections/element.js';
import { CHUNK_SIZE, infoOf, type Bucket, type FileDocument } from './bucket.js';
import type { Janitor } from './janitor.js';
import { changed, fetch } from './read.js';
import { writeFile } from './write.js';

const OF_EACH_FILE = ['_id', 'length', 'chunkSize', 'uploadDate', 'filename'];

/** Copies a file with all that describes it, byte for byte, whichever client wrote that. */
export async function copyFile(
  bucket: Bucket,
  janitor: Janitor,
  source: FileDocument,
  to: string,
  call: DriverCall,
): Promise<string> {
  const { size } = infoOf(source);
  const release = janitor.hold(source._id);
  try {
    const bytes = await bucket.files.findOne<Buffer>({ _id: { $eq: source._id } }, { raw: true });
    if (!bytes) throw changed();
    const described = [...new Element(bytes).parts].filter(([n]) => !OF_EACH_FILE.includes(n));
    let start = 0;
    const file = {
      chunkSize: size ? source.chunkSize : CHUNK_SIZE,
      fields: Object.fromEntries(described.map(([name, part]) => [name, part.exact()])),
      next: async () =>
        start < size ? fetch(bucket, source, { start, end: size - 1 }, call.signal) : Buffer.of(),
      advance: (count: number) => void (start += count),
    };
    return await writeFile(bucket, janitor, to, file, call);
  } finally {
    await release();
  }
}
