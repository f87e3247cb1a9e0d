import { createHash, randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import * as sdk from '@aws-sdk/client-s3';
import { runNode, until } from '@tenon-tools/test-servers';
import { expect, it } from 'vitest';
import { failure, MiB, open, record, sockets, textAt } from '../support.js';

export function store(server) {
  it('writes and reads format 1, and reads the objects of other tools as they stand', async () => {
    const { store, client, bucket: Bucket } = await open(server.settings());
    const stored = { 'tenon-format': '1', name: '%C3%A9%20100%25%3D?a=b/c' };
    await store.put('ours', 'body', { metadata: { name: 'é 100%=?a=b/c' } });
    const raw = await client.send(new sdk.GetObjectCommand({ Bucket, Key: 'ours' }));
    expect([raw.Metadata, await raw.Body.transformToString()]).toEqual([stored, 'body']);

    const put = (Key, Metadata) =>
      client.send(new sdk.PutObjectCommand({ Bucket, Key, Body: 'x', Metadata }));
    await put('one', stored);
    await put('foreign', { name: 'a%20b' });
    await put('newer', { 'tenon-format': '2' });
    await put('folder/');
    expect((await store.head('one')).metadata).toEqual({ name: 'é 100%=?a=b/c' });
    expect((await store.head('foreign')).metadata).toEqual({ name: 'a%20b' });
    expect((await failure(store.get('newer'))).code).toBe('STORAGE_NEWER_FORMAT');
    expect(await Readable.from(store.list('f')).toArray()).toMatchObject([{ key: 'foreign' }]);
  });

  it('has no object where it has only longer keys', async () => {
    const { store } = await open(server.settings());
    await store.put('a/b', 'x');
    expect([await store.get('a'), await store.head('a')]).toEqual([undefined, undefined]);
    await store.delete('a');
    expect(await textAt(store, 'a/b')).toBe('x');
  });

  it('sends only the checksums that compatible stores accept', async () => {
    const { store, client } = await open({ ...server.settings(), partSize: '5MiB' });
    const requests = record(client);
    await store.put('small', 'x');
    await store.put('large', Readable.from([Buffer.alloc(6 * MiB)]));
    await store.deleteMany(['small', 'large', 'é']);
    const names = requests.flatMap(({ headers }) => Object.keys(headers));
    expect(names.filter((name) => /checksum|trailer|encoding/i.test(name))).toEqual([]);
    expect(requests.filter(({ command }) => command === 'UploadPartCommand')).toHaveLength(2);
    const { headers, body } = requests.at(-1);
    expect(headers['content-md5']).toBe(createHash('md5').update(body).digest('base64'));
  });

  it('announces the checksum of its parts when checksums are on', async () => {
    const { store, client } = await open({ ...server.settings(), checksums: 'always' });
    const requests = record(client);
    await store.put('k', Buffer.alloc(9 * MiB));
    expect(requests[0].headers['x-amz-checksum-algorithm']).toBe('CRC32');
    expect(requests[1].headers['x-amz-checksum-crc32']).toBeDefined();
  });

  // The others hold their administrator, who runs these tests, to no bucket policy.
  it.runIf(server.engine === 'ceph')(
    'reports each key that a bulk delete may not remove',
    async () => {
      const { store, client, bucket } = await open(server.settings());
      for (const key of ['a', 'held/1 & 2', 'z']) await store.put(key, 'x');
      const Statement = {
        Effect: 'Deny',
        Principal: '*',
        Action: ['s3:DeleteObject'],
        Resource: [`arn:aws:s3:::${bucket}/held/*`],
      };
      const Policy = JSON.stringify({ Version: '2012-10-17', Statement: [Statement] });
      await client.send(new sdk.PutBucketPolicyCommand({ Bucket: bucket, Policy }));
      expect(await store.deleteMany(store.list())).toMatchObject({
        deleted: 2,
        failed: [
          { key: 'held/1 & 2', error: { code: 'STORAGE_FAILED', cause: { name: 'AccessDenied' } } },
        ],
      });
      expect([await textAt(store, 'a'), await textAt(store, 'held/1 & 2')]).toEqual([
        undefined,
        'x',
      ]);
    },
  );

  it('aborts the upload when a part is refused, even while the stream is stalled', async () => {
    const { store, client, leftovers } = await open({ ...server.settings(), partSize: '5MiB' });
    await store.put('k', 'old');
    const refuseSecond = (next) => (args) =>
      args.input.PartNumber === 2 ? Promise.reject(new Error('refused')) : next(args);
    client.middlewareStack.add(refuseSecond, { step: 'initialize' });
    const body = new Readable({ read() {} });
    body.push(Buffer.alloc(11 * MiB));
    expect((await failure(store.put('k', body))).code).toBe('STORAGE_FAILED');
    expect([await textAt(store, 'k'), await leftovers()]).toEqual(['old', 0]);
  });

  it('aborts an upload that was still being created when its put was aborted', async () => {
    const { store, client, leftovers } = await open(server.settings());
    const controller = new AbortController();
    const abortOnCreate =
      (next, { commandName }) =>
      (args) => {
        if (commandName === 'CreateMultipartUploadCommand') controller.abort(new Error('mine'));
        return next(args);
      };
    client.middlewareStack.add(abortOnCreate, { step: 'deserialize' });
    const requests = record(client);
    await expect(store.put('k', Buffer.alloc(9 * MiB), controller)).rejects.toThrow('mine');
    await until(() => requests.at(-1).command === 'AbortMultipartUploadCommand');
    await until(async () => (await leftovers()) === 0);
  });

  it('serves an upload with the default type as no web page', async () => {
    const { store } = await open(server.settings());
    await store.put('a.html', '<p>Hello');
    await store.copy('a.html', 'b.html');
    expect((await store.head('b.html')).contentType).toBe('application/octet-stream');
    const { headers } = await fetch(await store.signedUrl('b.html'));
    expect(headers.get('content-type')).toMatch(/^application\/octet-stream$/i);
  });

  it.each([0, 8, 41 * MiB])(
    'keeps the type and expiry of %i bytes under a new ending',
    async (size) => {
      const { store, client, bucket } = await open({ ...server.settings(), partSize: '5MiB' });
      const kept = { Expires: new Date(2e12), Metadata: { by: 'me' }, ContentLanguage: 'sv' };
      const ContentType = 'application/octet-stream';
      const source = { Bucket: bucket, Key: 'a', Body: Buffer.alloc(size), Tagging: 'a=b' };
      await client.send(new sdk.PutObjectCommand({ ...source, ...kept, ContentType }));
      await store.copy('a', 'b.html');
      const place = { Bucket: bucket, Key: 'b.html' };
      const copy = await client.send(new sdk.HeadObjectCommand(place));
      expect(copy).toMatchObject(kept);
      expect(copy.ContentType.toLowerCase()).toBe(ContentType);
      const { TagSet } = await client.send(new sdk.GetObjectTaggingCommand(place));
      expect(TagSet).toEqual([{ Key: 'a', Value: 'b' }]);
    },
  );

  it('copies an object that was uploaded with a header that is not ASCII', async () => {
    const { store } = await open(server.settings());
    const name = Buffer.from('attachment; filename="å.txt"').toString('latin1');
    const kept = { 'content-type': 'text/plain', 'content-disposition': name };
    const url = await store.signedUrl('a', { method: 'PUT', contentType: 'text/plain' });
    const headers = { ...kept, expires: new Date(2e12).toUTCString() };
    await fetch(url, { method: 'PUT', body: 'text', headers });
    await store.copy('a', 'b.html');
    const copy = await fetch(await store.signedUrl('b.html'));
    expect(await copy.text()).toBe('text');
    expect(Object.fromEntries(copy.headers)).toMatchObject(kept);
  });

  it('signs no upload of plain bytes that would be served as a web page', async () => {
    const { store } = await open(server.settings());
    const sign = (contentType) => store.signedUrl('a.html', { method: 'PUT', contentType });
    let type = 'application/octet-stream';
    if (server.engine === 'seaweedfs') {
      expect((await failure(sign(type))).code).toBe('STORAGE_INVALID_OPTION');
      type = 'Application/Octet-Stream';
    }
    await fetch(await sign(type), {
      method: 'PUT',
      body: '<p>',
      headers: { 'content-type': type },
    });
    expect((await store.head('a.html')).contentType).toBe('application/octet-stream');
  });

  it("lists or refuses a key that ends as MinIO's folders do", async () => {
    const { store } = await open(server.settings());
    const put = store.put('a__XLDIR__', 'x');
    if (server.engine === 'minio') expect((await failure(put)).code).toBe('STORAGE_INVALID_KEY');
    else expect([await put]).toMatchObject([{ key: (await store.list().next()).value.key }]);
  });

  it('deletes a key with a backslash along with others', async () => {
    const { store, client, bucket: Bucket } = await open(server.settings());
    await client.send(new sdk.PutObjectCommand({ Bucket, Key: 'a\\b', Body: 'x' }));
    await store.deleteMany(['a\\b', 'c']);
    expect(await store.head('a\\b')).toBeUndefined();
  });

  it('gives no tags to an object that replaces a large copy at once', async () => {
    const { store, client, bucket } = await open({ ...server.settings(), partSize: '5MiB' });
    const source = { Bucket: bucket, Key: 'a', Body: Buffer.alloc(41 * MiB), Tagging: 'a=b' };
    await client.send(new sdk.PutObjectCommand(source));
    const replace = (next, context) => async (args) => {
      const result = await next(args);
      if (context.commandName === 'CompleteMultipartUploadCommand') await store.put('b', 'newer');
      return result;
    };
    client.middlewareStack.add(replace, { step: 'initialize' });
    await store.copy('a', 'b');
    const tags = await client.send(new sdk.GetObjectTaggingCommand({ Bucket: bucket, Key: 'b' }));
    expect(tags.TagSet ?? []).toEqual([]);
  });

  it('keeps the tags of a large copy', async () => {
    const { store, client, bucket } = await open({ ...server.settings(), partSize: '5MiB' });
    const [Bucket, TagSet] = [bucket, [{ Key: 'a b', Value: 'c=d' }]];
    await store.put('a', Buffer.alloc(41 * MiB));
    await client.send(new sdk.PutObjectTaggingCommand({ Bucket, Key: 'a', Tagging: { TagSet } }));
    await store.copy('a', 'b');
    const copy = await client.send(new sdk.GetObjectTaggingCommand({ Bucket, Key: 'b' }));
    expect(copy.TagSet).toEqual(TagSet);
  });

  it('copies a large object in parts, on the server', async () => {
    const { store, client } = await open({ ...server.settings(), partSize: '5MiB' });
    const bytes = randomBytes(41 * MiB);
    const options = { contentType: 'video/mp4', metadata: { by: 'Å b' } };
    const { etag } = await store.put('a é', bytes, options);
    expect((await store.head('a é')).etag).toBe(etag);
    const requests = record(client);
    await store.copy('a é', 'a +%é');
    await store.copy('a +%é', 'b');
    expect(requests.filter(({ command }) => command === 'UploadPartCopyCommand')).toHaveLength(2);
    const copy = await store.get('b');
    expect(copy).toMatchObject(options);
    expect((await copy.bytes()).equals(bytes)).toBe(true);
  });

  it('frees the sockets of unread bodies, and still serves a late reader', async () => {
    const settings = server.settings();
    const bytes = randomBytes(2 * MiB);
    await (await open(settings)).store.put('k', bytes);
    const { store, client, bucket } = await open({ ...settings, requestTimeout: '2s' });
    const late = await store.get('k');
    for (let i = 0; i < 55; i++) {
      await client.send(new sdk.GetObjectCommand({ Bucket: bucket, Key: 'k' }));
    }
    await until(() => sockets() === 0, 'the sockets to close');
    expect((await late.bytes()).equals(bytes)).toBe(true);
  });

  it('moves 1 GiB up and down in under 150 MB', { timeout: 300_000 }, async () => {
    const settings = JSON.stringify({ ...server.settings(), requestTimeout: '60s' });
    const child = runNode([`${import.meta.dirname}/../fixtures/gigabyte.js`, settings]);
    expect(await child.exit, child.output).toBe(0);
    const { size, sent, received, extra } = JSON.parse(/^\{.*/m.exec(child.output)[0]);
    expect([size, received]).toEqual([2 ** 30, sent]);
    expect(extra).toBeLessThan(150e6);
  });
}
