import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { until } from '@tenon-tools/test-servers';
import { openS3 } from '@tenon/s3';
import { describe, expect, it } from 'vitest';
import { keysOf, listing, mocked, refusal, serve, VERSION } from './mock.js';
import { failure, MiB } from './support.js';

const bytes = createHash('shake128', { outputLength: 400_000 }).digest();
const bytesAt = async (store, options?) => (await store.get('k', options)).bytes();
const codeOf = async (work) => (await failure(work)).code;
const large = () => ({ headers: { ...VERSION, 'content-length': 50 * MiB } });

describe.each([
  ['x-amz-checksum-crc32', Buffer.from(crc32(bytes).toString(16).padStart(8, '0'), 'hex')],
  ['x-amz-checksum-sha256', createHash('sha256').update(bytes).digest()],
])('a download with %s', (name, sum) => {
  const whole = { [name]: sum.toString('base64') };
  const spoiled = (at) => Buffer.from(bytes).fill(~bytes[at], at, at + 1);
  const read = async (first, cutAt, later) => {
    let count = 0;
    const get = (asked) =>
      count++ ? serve(later, asked, whole) : { ...serve(first, asked, whole), cutAt };
    return bytesAt((await mocked({ get }, { checksums: 'always' })).store);
  };

  it('resumes after a break', async () => {
    expect((await read(bytes, 300_000, bytes)).equals(bytes)).toBe(true);
  });

  it.each([
    ['with no break', spoiled(5), undefined, bytes],
    ['before a break', spoiled(5), 300_000, bytes],
    ['after a break', bytes, 300_000, spoiled(399_000)],
  ])('fails for a wrong byte %s', async (_, first, cutAt, later) => {
    expect(await codeOf(read(first, cutAt, later))).toBe('STORAGE_CORRUPT');
  });
});

it('takes no folder of SeaweedFS for an empty object', async () => {
  const headers = { ...VERSION, etag: '""', 'content-length': 0 };
  const { store } = await mocked({ get: () => ({ headers }) });
  expect(await store.get('k')).toBeUndefined();
});

describe('a range', () => {
  it.each([100, 400_000])('is cut from the whole of %i bytes, if ignored', async (size) => {
    const { store } = await mocked({ get: () => serve(bytes.subarray(0, size), { headers: {} }) });
    const range = { start: size / 2, end: size / 2 + 9 };
    expect(await bytesAt(store, { range })).toEqual(bytes.subarray(range.start, range.end + 1));
  });

  it('is refused if other bytes come', async () => {
    const { store } = await mocked({
      get: () => serve(bytes, { headers: { range: 'bytes=0-9' } }),
    });
    expect(await codeOf(store.get('k', { range: { start: 10, end: 19 } }))).toBe('STORAGE_FAILED');
    expect(await codeOf(store.get('k'))).toBe('STORAGE_FAILED');
  });

  it('is outside an empty object, though MinIO answers 206', async () => {
    const headers = { ...VERSION, 'content-range': 'bytes 0--1/0', 'content-length': 0 };
    const { store } = await mocked({ get: () => ({ status: 206, headers }) });
    const code = await codeOf(store.get('k', { range: { last: 1 } }));
    expect(code).toBe('STORAGE_RANGE_NOT_SATISFIABLE');
  });

  it('may be ignored when a download resumes', async () => {
    let count = 0;
    const get = () => ({ ...serve(bytes, { headers: {} }), cutAt: count++ ? undefined : 300_000 });
    expect((await bytesAt((await mocked({ get })).store)).equals(bytes)).toBe(true);
  });
});

it.each([
  ['an error', '<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code></Error>\n'],
  ['a page', '<!DOCTYPE html><html><body>Sign in</body></html>'],
])('takes %s with status 200 for no success', async (_, body) => {
  const page = () => ({ body });
  const names = ['put', 'get', 'complete', 'copy', 'list', 'bulk', 'delete'];
  const answers = Object.fromEntries(names.map((name) => [name, page]));
  const head = () => ({ headers: { ...VERSION, 'content-length': 1 } });
  const { store, server, of } = await mocked({ ...answers, head });
  const calls = [
    ...[store.put('k', 'x'), store.put('k', Buffer.alloc(6 * MiB)), store.copy('k', 'l')],
    ...[store.get('k'), keysOf(store.list()), store.deleteMany(['k']), store.delete('k')],
  ];
  for (const code of await Promise.all(calls.map(codeOf))) expect(code).toMatch(/^STORAGE_/);
  expect(of('abort')).toHaveLength(1);
  expect(await codeOf(openS3({ ...server, options: { maxAttempts: 1 } }))).toMatch(/^S3_/);
});

it('takes a document that is named after its operation, and not after another', async () => {
  const named = (root, inner) => () => ({ body: `<${root}>${inner}</${root}>` });
  const { store, of } = await mocked({
    create: named('CreateMultipartUploadOutput', '<UploadId>u</UploadId>'),
    complete: named('CompleteMultipartUploadOutput', '<ETag>"new"</ETag>'),
    head: () => ({ headers: { ...VERSION, 'content-length': 1 } }),
    copy: named('CopyObjectResponse', '<ETag>"new"</ETag>'),
    list: named('ListAllMyBucketsResult', ''),
  });
  expect(await store.put('k', Buffer.alloc(6 * MiB))).toMatchObject({ etag: 'new' });
  await store.copy('k', 'l');
  expect(of('copy')).toHaveLength(1);
  expect(await codeOf(keysOf(store.list()))).toBe('STORAGE_FAILED');
});

it('deletes singly if a bulk delete is answered with no body', async () => {
  const { store, of } = await mocked({ bulk: () => ({}) });
  expect(await store.deleteMany(['a', 'b'])).toEqual({ deleted: 2, failed: [] });
  expect(of('delete')).toHaveLength(2);
});

describe('a listing', () => {
  it('gives keys as they were stored, however the XML writes them', async () => {
    const list = () => listing(['&#x1F600; +%41', '&#128512;b', '&amp;#x1F600;', 'a&#x1;']);
    const { store } = await mocked({ list });
    expect(await keysOf(store.list())).toEqual(['😀 +%41', '😀b', '&#x1F600;']);
  });

  it('goes on from the last key if it gets no token, and fails if that gets nowhere', async () => {
    const more = '<IsTruncated>true</IsTruncated>';
    const list = ({ query }) => (query.has('start-after') ? listing(['b']) : listing(['a'], more));
    expect(await keysOf((await mocked({ list })).store.list())).toEqual(['a', 'b']);
    const { store } = await mocked({ list: () => listing(['a'], more) });
    expect(await codeOf(keysOf(store.list()))).toBe('STORAGE_FAILED');
  });

  it("keeps to the store's prefix even if the service does not", async () => {
    const { store } = await mocked({ list: () => listing(['a/x', 'b/y']) }, {}, { prefix: 'a/' });
    expect(await keysOf(store.list())).toEqual(['x']);
  });
});

it('matches each failure of a bulk delete to its key', async () => {
  const bulk = () => ({
    body: '<DeleteResult><Error><Key>&#x1f600;</Key><Code>SlowDown</Code></Error></DeleteResult>',
  });
  const { store, of } = await mocked({ bulk });
  expect(await store.deleteMany(['😀', 'b'])).toMatchObject({
    deleted: 1,
    failed: [{ key: '😀', error: { code: 'STORAGE_UNAVAILABLE' } }],
  });
  expect(await store.deleteMany(['c'])).toEqual({ deleted: 1, failed: [] });
  expect(of('delete')).toHaveLength(1);
});

describe('on Google Cloud Storage', () => {
  it('deletes singly, and takes a missing object for deleted', async () => {
    const { store, of } = await mocked({
      bulk: () => refusal(400, 'NotImplemented'),
      delete: ({ path }) =>
        path.endsWith('held') ? refusal(403, 'No') : refusal(404, 'NoSuchKey'),
    });
    await store.delete('absent');
    expect(await store.deleteMany(['a', 'held'])).toMatchObject({ failed: [{ key: 'held' }] });
    await store.deleteMany(['b']);
    expect(of('bulk')).toHaveLength(1);
  });

  it.each([1000, 9 * MiB])('reads an object that is unpacked to %i bytes', async (size) => {
    const body = Buffer.alloc(size, bytes);
    const headers = { ...VERSION, etag: 'W/"one"' };
    const { store } = await mocked({ get: () => ({ headers, body }), head: () => ({ headers }) });
    expect(await store.head('k')).toMatchObject({ size, etag: 'one' });
    expect((await bytesAt(store)).equals(body)).toBe(true);
    expect(await bytesAt(store, { range: { last: 7 } })).toEqual(body.subarray(-7));
  });

  it('fails such a read if it is cut short', async () => {
    const { store } = await mocked({ get: () => ({ headers: VERSION, body: bytes, cutAt: 9 }) });
    expect(await codeOf(store.get('k'))).toBe('STORAGE_UNAVAILABLE');
  });

  it('copies a large object in one request, and leaves no upload', async () => {
    const copyPart = () => refusal(400, 'NotImplemented');
    const { store, of } = await mocked({ head: large, copyPart });
    await store.copy('a', 'b');
    expect([of('copy').length, of('abort').length]).toEqual([1, of('create').length]);
  });
});

describe('on R2', () => {
  it('copies parts with no condition', async () => {
    const copyPart = ({ headers }) =>
      headers['x-amz-copy-source-if-match']
        ? refusal(501, 'NotImplemented')
        : { body: '<CopyPartResult><ETag>"p"</ETag></CopyPartResult>' };
    const { store, of } = await mocked({ head: large, copyPart });
    await store.copy('a', 'b');
    expect([of('complete').length, of('copy').length]).toEqual([1, 0]);
  });

  it.each([
    [1, 'copied', 1],
    [Infinity, 'STORAGE_CHANGED', 0],
  ])('joins no two versions of a source replaced %d times', async (times, outcome, completed) => {
    let heads = 0;
    const head = () => ({ headers: { ...large().headers, etag: `"${Math.min(heads++, times)}"` } });
    const { store, of } = await mocked({ head });
    const copying = store.copy('a', 'b').then(() => 'copied');
    expect(await copying.catch(({ code }) => code)).toBe(outcome);
    expect([of('create').length > 1, of('complete').length]).toEqual([true, completed]);
  });

  it('sends parts of one size, and lists past an empty page', async () => {
    const more = '<IsTruncated>true</IsTruncated><NextContinuationToken>t</NextContinuationToken>';
    const list = ({ query }) =>
      query.has('continuation-token') ? listing(['a']) : listing([], more);
    const { store, of } = await mocked({ list });
    await store.put('k', new Blob(Array(30).fill(bytes)).stream());
    const sizes = of('part').map(({ headers }) => Number(headers['content-length']));
    expect(sizes.sort((a, b) => b - a)).toEqual([5 * MiB, 5 * MiB, 12e6 - 10 * MiB]);
    expect(await keysOf(store.list())).toEqual(['a']);
  });
});

it('sends MinIO and B2 an MD5 for a bulk delete, and no other checksum', async () => {
  const { store, seen, of } = await mocked({
    put: () => ({ headers: VERSION }),
    bulk: () => ({ body: '<DeleteResult/>' }),
  });
  await Promise.all([store.put('a', 'x'), store.put('b', Buffer.alloc(6 * MiB))]);
  await store.deleteMany(['a', 'b']);
  expect(of('bulk')[0].headers).toHaveProperty('content-md5');
  expect(seen.flatMap(({ headers }) => Object.keys(headers)).join()).not.toContain('checksum');
});

it('gives a copy in parts the headers and tags that a single request keeps', async () => {
  const kept = { 'content-language': 'nb', expires: VERSION['last-modified'] };
  const { store, of } = await mocked({
    head: () => ({ headers: { ...large().headers, ...kept, 'x-amz-tagging-count': 1 } }),
    tags: () => ({
      body: '<Tagging><TagSet><Tag><Key>a b</Key><Value>c=d</Value></Tag></TagSet></Tagging>',
    }),
  });
  await store.copy('a', 'b');
  expect(of('create')[0].headers).toMatchObject({ ...kept, 'x-amz-tagging': 'a%20b=c%3Dd' });
});

describe.each([
  ['SeaweedFS 30GB 4.18', true],
  ['AmazonS3', false],
])('a service that calls itself %s', (server, isSeaweed) => {
  const reply = () => ({ headers: { ...VERSION, server, 'content-length': 0 } });

  it.each(['a.versions/1', 'a/.uploads/1', 'a\\b'])('gets %s only if it lists it', async (key) => {
    const { store, of } = await mocked({ head: reply, put: reply });
    for (const write of [() => store.put(key, 'x'), () => store.copy('a', key)]) {
      if (isSeaweed) expect(await codeOf(write())).toBe('STORAGE_INVALID_KEY');
      else await write();
    }
    expect(of('put').length + of('copy').length).toBe(isSeaweed ? 0 : 2);
  });

  it('gets the default type in a spelling that it keeps', async () => {
    const { store, of } = await mocked({ head: reply, put: reply });
    await store.head('a');
    await store.put('a.html', '');
    const type = isSeaweed ? 'Application/Octet-Stream' : 'application/octet-stream';
    expect(of('put')[0].headers['content-type']).toBe(type);
  });
});

it('ends a get that has no signal when its store closes', async () => {
  const silent = { get: () => new Promise(() => {}) };
  const { store, seen, close } = await mocked(silent, { closeTimeout: 10 }, { closeTimeout: 10 });
  const getting = codeOf(store.get('k'));
  await until(() => seen.length);
  await close();
  expect(await getting).toBe('STORAGE_CLOSED');
});

it("gives the SDK what a variable's text means", async () => {
  const { client } = await mocked({}, { options: { useDualstackEndpoint: 'false' } });
  expect(await client.config.useDualstackEndpoint()).toBe(false);
});
