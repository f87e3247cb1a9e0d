import { getEventListeners, once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { silentLogger } from '@tenon/core/kit';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { memoryDriver } from '../dist/memory.js';
import { keysOf, open, openDisk, tempDir } from './support.js';

describe('bad input', () => {
  it('refuses an option that a call does not know', async () => {
    const { store } = await open();
    await store.put('k', 'old', { contentType: 'text/plain' });
    for (const call of [
      () => store.put('k', 'new', { ifNoneMatch: '*' }),
      () => store.put('k', 'new', 'text/plain'),
      () => store.get('k', { start: 1 }),
      () => store.get('k', { range: { start: 1, length: 1 } }),
      () => store.head('k', AbortSignal.abort()),
      () => store.delete('k', { versionId: '1' }),
      () => store.deleteMany(['k'], { dryRun: true }),
      () => store.copy('k', 'l', { contentType: 'text/html' }),
      () => keysOf(store.list('', { limit: 1 })),
      () => store.signedUrl('k', { expires: 60 }),
    ])
      await expect(call()).rejects.toMatchObject({ code: 'STORAGE_INVALID_OPTION' });
    const old = await store.get('k', { unset: undefined });
    await store.put('l', old.body, old);
    expect(await store.head('l')).toMatchObject({ size: 3, contentType: 'text/plain' });
  });

  it('takes the signal of an instance that has other fields', async () => {
    const { store } = await open();
    class Task {
      id = 7;
      signal = AbortSignal.abort(new Error('mine'));
    }
    await expect(store.head('k', new Task())).rejects.toThrow('mine');
  });

  it.each([
    { contentType: 'text/html\r\nset-cookie: a=b' },
    { contentType: 'png' },
    { metadata: { Upper: 'x' } },
    { metadata: { 'tenon-format': '9' } },
    { metadata: { n: 1 } },
    { metadata: { n: '\ud800' } },
    { metadata: { n: 'é'.repeat(400) } },
    { metadata: new Map() },
    { metadata: null },
    { maxSize: NaN },
  ])('refuses to put with %j, and ends the stream', async (options) => {
    const { store } = await open();
    const body = new PassThrough();
    await expect(store.put('k', body, options)).rejects.toMatchObject({
      code: 'STORAGE_INVALID_OPTION',
    });
    expect(body.destroyed).toBe(true);
  });

  it.each([{ start: -1 }, { start: 2, end: 1 }, { start: 0.5 }, { last: 0 }, {}, '0-1', null])(
    'refuses the range %j',
    async (range) => {
      const { store } = await open();
      await expect(store.get('k', { range })).rejects.toMatchObject({
        code: 'STORAGE_INVALID_OPTION',
      });
    },
  );

  it('refuses a body that is not bytes, or that has been read', async () => {
    const { store } = await open();
    await store.put('k', 'old');
    const [used, usedWeb] = [Readable.from(['x']), new Blob(['x']).stream()];
    await Promise.all([used.toArray(), new Response(usedWeb).text()]);
    for (const body of [undefined, null, 7, {}, Readable.from([{}]), used, usedWeb]) {
      await expect(store.put('k', body)).rejects.toMatchObject({ code: 'STORAGE_INVALID_BODY' });
    }
    expect(await (await store.get('k')).text()).toBe('old');
  });

  it('does not take one key for a list of its letters', async () => {
    const { store } = await open();
    await store.put('a', '');
    await expect(store.deleteMany('ab')).rejects.toMatchObject({ code: 'STORAGE_INVALID_KEY' });
    expect(await keysOf(store.list())).toEqual(['a']);
  });

  it('says that a back end has no signed URLs', async () => {
    const { store } = await open();
    await expect(store.signedUrl('k')).rejects.toMatchObject({ code: 'STORAGE_UNSUPPORTED' });
    for (const options of [
      { expiresIn: 60 },
      { expiresIn: '8d' },
      { method: 'POST' },
      { size: 1 },
    ]) {
      await expect(store.signedUrl('k', options)).rejects.toMatchObject({
        code: 'STORAGE_INVALID_OPTION',
      });
    }
  });
});

describe('streams', () => {
  it('rejects with the error of a file that cannot be opened', async () => {
    const { store } = await openDisk();
    const body = createReadStream(join(tempDir(), 'absent'));
    await expect(store.put('k', body)).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it('does not give the rest of a body that was read as a stream for the whole', async () => {
    const { store } = await openDisk();
    for (const size of [10, 100_000]) {
      await store.put('k', Buffer.alloc(size));
      const object = await store.get('k');
      await object.body.toArray();
      await expect(object.bytes()).rejects.toMatchObject({ code: 'STORAGE_INVALID_BODY' });
    }
  });

  it('cancels a stalled web stream on abort', async () => {
    const { store } = await open();
    const cancel = vi.fn();
    const put = store.put('k', new ReadableStream({ cancel }), { signal: AbortSignal.timeout(5) });
    await expect(put).rejects.toMatchObject({ name: 'TimeoutError' });
    await vi.waitFor(() => expect(cancel).toHaveBeenCalled());
  });

  it('lets a server answer a request whose body was too large', async () => {
    const { store } = await open();
    const server = createServer((request, response) => {
      store.put('k', request, { maxSize: 10 }).catch((error) => response.end(error.code));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    const url = `http://127.0.0.1:${server.address().port}`;
    const response = await fetch(url, { method: 'PUT', body: 'x'.repeat(1000) });
    expect(await response.text()).toBe('STORAGE_TOO_LARGE');
  });

  it('logs a progress callback that throws, and stores the object', async () => {
    const warn = vi.fn();
    const { store } = await open({}, { logger: { ...silentLogger, warn } });
    await store.put('k', 'x', { onProgress: () => Promise.reject(new Error('faulty')) });
    expect(await store.head('k')).toBeDefined();
    expect(warn.mock.calls[0][0].reason).toBe('faulty');
  });

  it('adds one listener to a shared signal, and removes it', async () => {
    const { store } = await open();
    const { signal } = new AbortController();
    const puts = Array.from({ length: 30 }, (_, i) => store.put(`k${i}`, 'x', { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await Promise.all(puts);
    await (await store.get('k0', { signal })).bytes();
    await vi.waitFor(() => expect(getEventListeners(signal, 'abort')).toEqual([]));
  });
});

describe('over a driver', () => {
  it('keeps two prefixes apart', async () => {
    const driver = memoryDriver();
    const { store: whole } = await open({ store: driver });
    const { store } = await open({ store: driver, prefix: 'a/' });
    await Promise.all([whole.put('ab', ''), store.put('x', '')]);
    expect(await keysOf(whole.list())).toEqual(['a/x', 'ab']);
    await store.deleteMany(store.list());
    expect(await keysOf(whole.list())).toEqual(['ab']);
  });

  it('names the store, the key and the cause of a failure', async () => {
    const cause = new Error('no route to ftp://me:hunter2@host');
    const inner = memoryDriver();
    const driver = { ...inner, delete: async (key) => key === 'b' && Promise.reject(cause) };
    const { store } = await open({ store: driver }, { name: 'storage.covers' });
    const { deleted, failed } = await store.deleteMany(['a', 'b', 'c']);
    expect([deleted, failed.length]).toEqual([2, 1]);
    expect(failed[0].error).toMatchObject({
      code: 'STORAGE_FAILED',
      message: 'storage.covers cannot delete "b": no route to ftp://me:***@host',
      cause,
    });
  });

  it('gives up a bulk delete early when the back end is down', async () => {
    const down = vi.fn(() => Promise.reject(new Error('down')));
    const { store } = await open({ store: { ...memoryDriver(), delete: down, head: down } });
    const keys = Array.from({ length: 500 }, (_, i) => `k${i}`);
    await expect(store.deleteMany(keys)).rejects.toMatchObject({ code: 'STORAGE_FAILED' });
    expect(down.mock.calls.length).toBeLessThan(20);
  });

  it('never passes off a short download as whole', async () => {
    const inner = memoryDriver();
    const read = async (...args) => ({
      ...(await inner.read(...args)),
      content: Buffer.from('h'),
    });
    const { store } = await open({ store: { ...inner, read } });
    await store.put('k', 'half');
    await expect((await store.get('k')).text()).rejects.toMatchObject({ code: 'STORAGE_CORRUPT' });
    await expect(store.copy('k', 'copy')).rejects.toMatchObject({ code: 'STORAGE_CORRUPT' });
    expect(await store.head('copy')).toBeUndefined();
  });

  it('tries a failed clean-up again until it works', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const down = new Error('down');
    const undo = vi
      .fn(async () => {})
      .mockRejectedValueOnce(down)
      .mockRejectedValueOnce(down);
    const write = (_key, _upload, call) => (call.onFailure(undo), Promise.reject(down));
    const { store } = await open({ store: { ...memoryDriver(), write } });
    await expect(store.put('k', 'x')).rejects.toThrow('down');
    await vi.runAllTimersAsync();
    expect(undo).toHaveBeenCalledTimes(3);
  });
});

describe('close', () => {
  it('lets a running put and a running download finish, and refuses new calls', async () => {
    const { store, close } = await openDisk({ closeTimeout: '50s' });
    await store.put('large', Buffer.alloc(3_000_000));
    const unread = await store.get('large');
    const download = (await store.get('large')).bytes();
    const body = new PassThrough();
    const put = store.put('k', body);
    const closed = close();
    await expect(store.head('k')).rejects.toMatchObject({ code: 'STORAGE_CLOSED' });
    body.end('late');
    expect([(await put).size, (await download).length]).toEqual([4, 3_000_000]);
    await closed;
    await expect(unread.bytes()).rejects.toMatchObject({ code: 'STORAGE_CLOSED' });
  });

  it('aborts a put that outlasts closeTimeout, and cleans up after it', async () => {
    const { store, close, staged } = await openDisk({ closeTimeout: 20 });
    const put = store.put('k', new PassThrough()).catch((error) => error);
    await close();
    expect((await put).code).toBe('STORAGE_CLOSED');
    expect(staged()).toEqual([]);
  });
});
