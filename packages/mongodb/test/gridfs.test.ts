import { randomBytes } from 'node:crypto';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { until } from '@tenon-tools/test-servers';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { storeContract } from '@tenon/storage/contract';
import { Binary, Double, GridFSBucket, ObjectId } from 'mongodb';
import { describe, expect, it } from 'vitest';
import { failure, useServer } from './support.js';

const FILE = {
  _id: new ObjectId('65a000000000000000000001'),
  length: 5,
  chunkSize: 261_120,
  uploadDate: new Date('2026-01-02T03:04:05Z'),
  filename: 'a/b.txt',
  metadata: { tenonFormat: 1, contentType: 'text/plain', user: { by: 'Åsa' } },
};
const CHUNK = { files_id: FILE._id, n: 0, data: new Binary(Buffer.from('hello')) };

describe.skipIf(!hasMongo())('GridFS on MongoDB', () => {
  const server = useServer();

  describe('the store contract', () => {
    const open = async () => {
      const { store, db, orphans, closeStore } = await server.files();
      // Closing waits for the last reader to let go of a replaced file.
      const leftovers = async () => {
        await closeStore();
        return (await orphans()) + (await db.collection('fs.pending').countDocuments());
      };
      return { store, leftovers };
    };
    for (const { name, run } of storeContract(open)) it(name, { timeout: 180_000 }, run);
  });

  it('reads and writes format 1', async () => {
    const { store, db } = await server.files();
    const [files, chunks] = [db.collection('fs.files'), db.collection('fs.chunks')];
    await Promise.all([files.insertOne({ ...FILE }), chunks.insertOne({ ...CHUNK })]);
    const { text, contentType, metadata, modified } = await store.get('a/b.txt');
    expect([await text(), contentType, metadata, modified]).toEqual([
      'hello',
      'text/plain',
      { by: 'Åsa' },
      FILE.uploadDate,
    ]);

    const _id = new ObjectId((await store.put('a/b.txt', 'hello', { contentType, metadata })).etag);
    expect(await files.find().toArray()).toEqual([{ ...FILE, _id, uploadDate: expect.any(Date) }]);
    expect(await chunks.find().toArray()).toEqual([
      { ...CHUNK, _id: expect.any(ObjectId), files_id: _id },
    ]);

    await files.updateOne({}, { $set: { 'metadata.tenonFormat': 2 } });
    expect((await failure(store.get('a/b.txt'))).code).toBe('STORAGE_NEWER_FORMAT');
  });

  it("shares a bucket with the driver's own GridFS client", async () => {
    const { store, db } = await server.files({ bucket: 'assets' });
    const bucket = new GridFSBucket(db, { bucketName: 'assets', chunkSizeBytes: 1000 });
    const bytes = randomBytes(600_000);
    await store.put('ours', bytes);
    const read = Buffer.concat(await bucket.openDownloadStreamByName('ours').toArray());
    expect(read.equals(bytes)).toBe(true);
    await pipeline(Readable.from([bytes.subarray(0, 5500)]), bucket.openUploadStream('theirs'));
    const theirs = await store.get('theirs', { range: { start: 999, end: 5001 } });
    expect(await theirs.bytes()).toEqual(bytes.subarray(999, 5002));
  });

  it("copies all that describes another client's file", async () => {
    const { store, db } = await server.files();
    const metadata = { owner: new ObjectId(), weight: new Double(2) };
    const bytes = randomBytes(5500);
    const bucket = new GridFSBucket(db, { chunkSizeBytes: 1000 });
    await pipeline(Readable.from([bytes]), bucket.openUploadStream('a', { metadata }));
    const files = db.collection('fs.files');
    await files.updateOne({}, { $set: { aliases: ['scan'] } });
    await store.copy('a', 'b');
    const copy = await files.findOne({ filename: 'b' }, { promoteValues: false });
    expect([copy.metadata, copy.aliases]).toEqual([metadata, ['scan']]);
    expect(Buffer.concat(await bucket.openDownloadStreamByName('b').toArray())).toEqual(bytes);
  });

  it('shows only the newest revision, and replaces one that is dated in the future', async () => {
    const { store, db } = await server.files();
    const revision = (year) => ({
      ...FILE,
      _id: new ObjectId(),
      length: year,
      uploadDate: new Date(`${year}`),
    });
    await db.collection('fs.files').insertMany([2020, 2999, 2021].map(revision));
    expect(await Readable.from(store.list()).toArray()).toMatchObject([{ size: 2999 }]);
    await store.put('a/b.txt', 'new');
    expect(await (await store.get('a/b.txt')).text()).toBe('new');
    expect(await db.collection('fs.files').countDocuments()).toBe(1);
  });

  it('fails a read that meets a missing chunk, or that another process overtakes', async () => {
    const { store, db, settings } = await server.files();
    await store.put('k', Buffer.alloc(5_000_000));
    const reading = await store.get('k');
    await (await server.files(settings)).store.put('k', Buffer.alloc(600_000));
    expect((await failure(reading.bytes())).code).toBe('STORAGE_CHANGED');
    await db.collection('fs.chunks').deleteOne({ n: 1 });
    expect((await failure(store.get('k'))).code).toBe('STORAGE_CORRUPT');
  });

  it("sweeps a crashed process's chunks after a day, and spares a live upload", async () => {
    const { store, db, settings, orphans } = await server.files();
    const crashed = await server.files({ ...settings, closeTimeout: 1 });
    const begin = (one, key) => {
      const body = new PassThrough();
      body.write(Buffer.alloc(4_200_000));
      return { body, put: one.put(key, body) };
    };
    const lost = begin(crashed.store, 'lost');
    await until(async () => (await orphans()) === 16);
    await crashed.close();
    lost.body.end();
    await failure(lost.put);
    const yesterday = new Date(Date.now() - 25 * 3_600_000);
    await db.collection('fs.pending').updateOne({}, { $set: { touched: yesterday } });

    const live = begin(store, 'live');
    await until(
      async () =>
        (await db.collection('fs.pending').countDocuments({ touched: { $gt: yesterday } })) &&
        (await orphans()) === 16,
    );
    await (await server.files(settings)).store.put('other', '');
    live.body.end();
    await live.put;
    expect((await (await store.get('live')).bytes()).length).toBe(4_200_000);
    expect(await orphans()).toBe(0);
  });
});
