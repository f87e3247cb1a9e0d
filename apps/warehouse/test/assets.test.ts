import { randomBytes, randomUUID } from 'node:crypto';
import { request } from 'node:http';
import { Readable } from 'node:stream';
import { ListMultipartUploadsCommand } from '@aws-sdk/client-s3';
import { available, until } from '@tenon-tools/test-servers';
import { ceph, startCeph } from '@tenon-tools/test-servers/ceph';
import { hasMongo } from '@tenon-tools/test-servers/mongodb';
import { redis } from '@tenon-tools/test-servers/redis';
import { Db } from '@tenon/mongodb';
import { S3Bucket, S3Client } from '@tenon/s3';
import { ObjectStore } from '@tenon/storage';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { useServers } from './support.js';

const UPLOAD = '/warehouses/assets/upload';
const FORM = { 'content-type': 'multipart/form-data; boundary=b' };
const opening = (type) =>
  `--b\r\ncontent-disposition: form-data; name="file"; filename="f"\r\ncontent-type: ${type}\r\n\r\n`;

function upload(app, content, type = 'text/plain', name = 'a.txt') {
  const body = new FormData();
  body.set('note', 'A field may come first.');
  body.set('file', new Blob([content], { type }), name);
  return app.fetch(UPLOAD, { method: 'POST', body });
}
const locationOf = async (response) => (await response).headers.get('location');
const assets = (app) => Readable.from(app.get(ObjectStore).list()).toArray();

function assetTests(start, unfinished) {
  it('stores a large file, and serves it with its length and type', async () => {
    const app = await start();
    const bytes = randomBytes(9_000_000);
    const created = await upload(app, bytes, 'video/mp4', 'Å b.mp4');
    expect([created.status, await created.json()]).toMatchObject([
      201,
      { name: 'Å b.mp4', size: bytes.length },
    ]);
    for (const method of ['GET', 'HEAD']) {
      const response = await app.fetch(await locationOf(created), { method });
      expect(Object.fromEntries(response.headers)).toMatchObject({
        'content-length': '9000000',
        'content-type': 'video/mp4',
        'content-disposition': "attachment; filename*=UTF-8''%c3%85%20b.mp4",
      });
      const body = Buffer.from(await response.arrayBuffer());
      expect(body.equals(method === 'GET' ? bytes : Buffer.alloc(0))).toBe(true);
    }
  });

  it('serves ranges', async () => {
    const app = await start();
    const path = await locationOf(upload(app, '0123456789'));
    for (const [headers, ...expected] of [
      [{ range: 'bytes=2-4' }, 206, 'bytes 2-4/10', '234'],
      [{ range: 'bytes=8-99' }, 206, 'bytes 8-9/10', '89'],
      [{ range: 'bytes=-3' }, 206, 'bytes 7-9/10', '789'],
      [{ range: 'bytes=10-' }, 416, 'bytes */10', expect.stringContaining('10 bytes')],
      [{ range: 'bytes=0-1,5-6' }, 200, null, '0123456789'],
      [{ range: 'lines=1-2' }, 200, null, '0123456789'],
      [{ range: 'bytes=2-4', 'if-range': '"other"' }, 200, null, '0123456789'],
    ]) {
      const response = await app.fetch(path, { headers });
      expect([
        response.status,
        response.headers.get('content-range'),
        await response.text(),
      ]).toEqual(expected);
    }
  });

  it('takes a file at the limit, and keeps nothing of one past it', async () => {
    const app = await start({ MAX_UPLOAD: '1000' });
    expect((await upload(app, 'x'.repeat(1000))).status).toBe(201);
    for (const size of [1001, 50_000])
      expect((await upload(app, 'x'.repeat(size))).status).toBe(413);
    expect(await assets(app)).toHaveLength(1);
  });

  it('streams an upload, and keeps nothing of one that is broken off', async () => {
    const app = await start();
    const client = request(app.url + UPLOAD, { method: 'POST', headers: FORM }).on(
      'error',
      () => {},
    );
    client.write(opening('text/plain'));
    client.write(Buffer.alloc(9_000_000));
    await until(() => unfinished(app), 'the upload to reach the store');
    client.destroy();
    await until(async () => (await unfinished(app)) === 0, 'the upload to be cleared away');
    expect(await assets(app)).toEqual([]);
  });
}

describe.skipIf(!available(redis) || !hasMongo())('assets, with MongoDB', () => {
  const servers = useServers();

  describe('in GridFS', () => {
    assetTests(servers.start, (app) => app.get(Db).collection('fs.chunks').countDocuments());
  });

  describe.skipIf(!available(ceph))('in S3, by config alone', () => {
    let s3;
    beforeAll(async () => void (s3 = await startCeph()));
    afterAll(() => s3?.stop());
    const start = (env) =>
      servers.start({
        TENON_STORAGE__DEFAULT__STORE: 's3.default',
        TENON_S3__DEFAULT: JSON.stringify(s3.settings()),
        ...env,
      });
    assetTests(start, async (app) => {
      const command = new ListMultipartUploadsCommand({ Bucket: app.get(S3Bucket) });
      return (await app.get(S3Client).send(command)).Uploads?.length ?? 0;
    });
  });

  it.each([
    ['text/html', 'text/html'],
    ['image/svg+xml', 'image/svg+xml'],
    ['text/javascript', 'application/octet-stream'],
    ['text/css', 'application/octet-stream'],
  ])('serves %s so that a browser never runs it', async (type, served) => {
    const app = await servers.start();
    const { headers } = await app.fetch(
      await locationOf(upload(app, '<script>1</script>', type, "';x=.html")),
    );
    expect(Object.fromEntries(headers)).toMatchObject({
      'content-type': served,
      'content-disposition': "attachment; filename*=UTF-8''%27%3bx%3d.html",
      'x-content-type-options': 'nosniff',
      'content-security-policy': "default-src 'none'; sandbox",
    });
  });

  it('answers 400 to a form that is cut short, has no file or is no form', async () => {
    const app = await servers.start();
    for (const options of [
      { headers: FORM, body: `${opening('text/plain')}half` },
      { headers: FORM, body: `${opening('not a type')}x\r\n--b--\r\n` },
      { headers: FORM, body: '--b--\r\n' },
      { headers: { 'content-type': 'multipart/form-data' }, body: 'x' },
      { json: {} },
    ]) {
      expect((await app.fetch(UPLOAD, { method: 'POST', ...options })).status, options.body).toBe(
        400,
      );
    }
    expect(await assets(app)).toEqual([]);
  });

  it('answers 404 to an id that is unknown or malformed', async () => {
    const app = await servers.start();
    for (const id of [randomUUID(), 'nope', '..%2Fx']) {
      expect((await app.fetch(`/warehouses/assets/${id}`)).status).toBe(404);
    }
  });
});
