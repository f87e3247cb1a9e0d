import assert from 'node:assert/strict';
import { PassThrough, Readable } from 'node:stream';
import { holds, keysOf, LARGE, noise, streamOf, textAt, type Cases } from './subject.js';

const reason = new Error('The test ended this call.');
const isReason = (error: unknown): boolean => error === reason;

export const failureCases: Cases = {
  async 'keeps the old object when a stream fails'(store) {
    await store.put('k', 'old');
    for (const size of [0, 10, LARGE]) {
      async function* failing(): AsyncGenerator<Buffer> {
        yield* streamOf(noise(size));
        throw reason;
      }
      await assert.rejects(store.put('k', failing()), isReason);
      assert.equal(await textAt(store, 'k'), 'old');
    }
  },

  async 'stores nothing of a stream that is cut short'(store) {
    const body = new PassThrough();
    body.write('half');
    setImmediate(() => body.destroy());
    await assert.rejects(store.put('k', body), { code: 'ERR_STREAM_PREMATURE_CLOSE' });
    assert.deepEqual(await keysOf(store.list()), []);
  },

  async 'shows the old object during a put, and keeps it when the put is aborted'(store) {
    await store.put('k', 'old');
    const controller = new AbortController();
    const body = new PassThrough();
    body.write(noise(LARGE));
    let put!: Promise<unknown>;
    await new Promise((onProgress, reject) => {
      put = store.put('k', body, { signal: controller.signal, onProgress });
      put.catch(reject);
    });
    assert.equal(await textAt(store, 'k'), 'old');
    assert.deepEqual(await keysOf(store.list()), ['k']);
    controller.abort(reason);
    await assert.rejects(put, isReason);
    assert.ok(body.destroyed);
    assert.equal(await textAt(store, 'k'), 'old');
  },

  async 'keeps the old object when a body is over maxSize'(store) {
    await store.put('k', 'old', { maxSize: 3 });
    const code = 'STORAGE_TOO_LARGE';
    await assert.rejects(store.put('k', 'four', { maxSize: 3 }), { code });
    const body = Readable.from(streamOf(noise(LARGE)));
    await assert.rejects(store.put('k', body, { maxSize: LARGE - 1 }), { code });
    assert.equal(await textAt(store, 'k'), 'old');
  },

  async 'does nothing under a signal that is already aborted'(store) {
    await store.put('k', 'old');
    const signal = AbortSignal.abort(reason);
    await assert.rejects(store.put('k', 'new', { signal }), isReason);
    await assert.rejects(store.get('k', { signal }), isReason);
    await assert.rejects(store.copy('k', 'other', { signal }), isReason);
    await assert.rejects(store.delete('k', { signal }), isReason);
    await assert.rejects(store.deleteMany(['k'], { signal }), isReason);
    await assert.rejects(keysOf(store.list('', { signal })), isReason);
    assert.deepEqual([await textAt(store, 'k'), await keysOf(store.list())], ['old', ['k']]);
  },

  async 'ends a download when its signal is aborted'(store) {
    await store.put('k', noise(LARGE));
    const controller = new AbortController();
    const { body } = (await store.get('k', { signal: controller.signal }))!;
    await assert.rejects(
      body.forEach(() => controller.abort(reason)),
      isReason,
    );
  },

  async 'finishes a download of an object that is replaced meanwhile'(store) {
    const old = noise(LARGE);
    await store.put('k', old);
    const object = (await store.get('k'))!;
    await store.put('k', 'new');
    assert.ok((await object.bytes()).equals(old));
    assert.equal(await textAt(store, 'k'), 'new');
  },

  async 'shows one whole object while writers race'(store) {
    const versions = [1, 2, 3, 4].map((seed) => noise(300_000 + seed, seed));
    const write = (bytes: Buffer, i: number): Promise<unknown> =>
      store.put('k', streamOf(bytes), { metadata: { i: String(i) } });
    await write(versions[0]!, 0);
    const reading = async (): Promise<void> => {
      for (let round = 0; round < 8; round++) {
        const object = (await store.get('k'))!;
        assert.ok((await object.bytes()).equals(versions[Number(object.metadata.i)]!));
      }
    };
    await Promise.all([reading(), ...versions.map(write), reading(), ...versions.map(write)]);
    assert.deepEqual(await keysOf(store.list()), ['k']);
    await store.delete('k');
    assert.equal(await store.head('k'), undefined);
  },

  async 'keeps working while many bodies are left unread'(store) {
    const bytes = noise(400_000);
    await store.put('k', bytes);
    const unread = [];
    for (let i = 0; i < 60; i++) unread.push((await store.get('k'))!);
    assert.ok(await holds(store, 'k', bytes));
    for (const { body } of unread) body.destroy();
  },
};
