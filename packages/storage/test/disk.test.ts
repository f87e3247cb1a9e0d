import fs from 'node:fs';
import { join } from 'node:path';
import { runNode, until } from '@tenon-tools/test-servers';
import { openStorage } from '@tenon/storage';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { keysOf, openDisk, tempDir } from './support.js';

const fixture = (name) => join(import.meta.dirname, 'fixtures', name);
const FORMAT_1 =
  'line\none\n{"format":1,"size":8,"etag":"e1","modified":"2026-01-02T03:04:05.000Z",' +
  '"contentType":"text/plain","metadata":{"by":"Åsa"}}\n';

it('reads format 1', async () => {
  const { dir, store } = await openDisk();
  fs.mkdirSync(join(dir, 'v1%2e0'));
  fs.writeFileSync(join(dir, 'v1%2e0', '%c3%89t%c3%a9%20%41.txt.obj'), FORMAT_1);
  const object = await store.get('v1.0/Été A.txt');
  expect(await object.text()).toBe('line\none');
  expect(object).toMatchObject({
    etag: 'e1',
    modified: new Date('2026-01-02T03:04:05Z'),
    contentType: 'text/plain',
    metadata: { by: 'Åsa' },
  });
});

it('writes format 1, cutting a long name into folders', async () => {
  const { dir, store } = await openDisk();
  const key = `${'a'.repeat(80)}/${'b'.repeat(81)}`;
  await store.put(key, 'line\none', { contentType: 'text/plain', metadata: { by: 'Åsa' } });
  const { etag, modified } = await store.head(key);
  const path = join(dir, `${'a'.repeat(80)}+`, '%', `${'b'.repeat(80)}+`, 'b.obj');
  expect(fs.readFileSync(path, 'utf8')).toBe(
    FORMAT_1.replace('e1', etag).replace('2026-01-02T03:04:05.000Z', modified.toISOString()),
  );
});

it.each([
  ['STORAGE_NEWER_FORMAT', FORMAT_1.replace('"format":1', '"format":2')],
  ['STORAGE_CORRUPT', FORMAT_1.slice(2)],
  ['STORAGE_CORRUPT', FORMAT_1.slice(0, -9)],
  ['STORAGE_CORRUPT', ''],
])('gives %s for a file that it cannot read, and can replace it', async (code, content) => {
  const { dir, store } = await openDisk();
  fs.writeFileSync(join(dir, 'k.obj'), content);
  await expect(store.get('k')).rejects.toMatchObject({
    code,
    message: expect.stringContaining('k.obj'),
  });
  await store.put('k', 'mended');
  expect(await (await store.get('k')).text()).toBe('mended');
});

it('lists any keys in byte order, and leaves no folder once they are deleted', async () => {
  const { dir, store } = await openDisk();
  const unit = fc.constantFrom(
    'a',
    'A',
    '-',
    '%',
    '+',
    '.obj',
    'é',
    '😀',
    'x'.repeat(79),
    '\uff5e',
  );
  const part = fc.string({ unit, minLength: 1, maxLength: 3 });
  const key = fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => parts.join('/'));
  const compare = (a, b) => Buffer.from(a).compare(Buffer.from(b));
  const property = fc.asyncProperty(fc.uniqueArray(key), part, key, async (keys, prefix, after) => {
    await Promise.all(keys.map((one) => store.put(one, '')));
    const sorted = keys.toSorted(compare);
    const found = [store.list(), store.list(prefix), store.list('', { after })].map(keysOf);
    const lists = await Promise.all(found);
    for (const one of keys) await store.delete(one);
    expect(lists).toEqual([
      sorted,
      sorted.filter((one) => one.startsWith(prefix)),
      sorted.filter((one) => compare(one, after) > 0),
    ]);
    expect(fs.readdirSync(dir)).toEqual(['.staging']);
  });
  await fc.assert(property, { seed: 7, numRuns: 60 });
});

it('holds a key of 1,024 bytes, and ignores files that it did not make', async () => {
  const { dir, store } = await openDisk();
  await store.put('É'.repeat(512), 'x');
  fs.writeFileSync(join(dir, '.DS_Store'), '');
  fs.writeFileSync(join(dir, 'Notes.obj'), '');
  fs.mkdirSync(join(dir, 'lost+found'));
  expect(await keysOf(store.list())).toEqual(['É'.repeat(512)]);
});

it('puts into a folder that deletes keep pruning', async () => {
  const { store } = await openDisk();
  const churn = async (key) => {
    for (let i = 0; i < 40; i++) {
      await store.put(key, 'x');
      expect(await store.head(key)).toBeDefined();
      await store.delete(key);
    }
  };
  await Promise.all(['a/b/c/1', 'a/b/c/2', 'a/b/3', 'a/4'].map(churn));
});

it('keeps the old object through kill -9, and sweeps only once the writer is dead', async () => {
  const { dir, store, staged } = await openDisk();
  await store.put('k', 'old');
  const writer = runNode([fixture('stalled-put.js'), dir]);
  onTestFinished(() => void writer.child.kill('SIGKILL'));
  await writer.waitFor(/writing/);
  await openDisk({ dir });
  expect(staged()).toHaveLength(1);

  writer.child.kill('SIGKILL');
  await writer.exit;
  expect(await (await store.get('k')).text()).toBe('old');
  await openDisk({ dir });
  expect(staged()).toEqual([]);
});

it("sweeps another machine's temp file only after a day", async () => {
  const { dir, staged } = await openDisk();
  for (const name of ['other.1.new', 'other.1.old'])
    fs.writeFileSync(join(dir, '.staging', name), '');
  fs.utimesSync(join(dir, '.staging', 'other.1.old'), 0, new Date(Date.now() - 25 * 3_600_000));
  await openDisk({ dir });
  expect(staged()).toEqual(['other.1.new']);
});

it.runIf(process.platform === 'linux')('closes the file of a body left unread', async () => {
  const { dir, store } = await openDisk({ idleTimeout: 300 });
  const isOurs = (fd) => {
    try {
      return fs.readlinkSync(`/proc/self/fd/${fd}`).startsWith(dir);
    } catch {
      return false;
    }
  };
  const openFiles = () => fs.readdirSync('/proc/self/fd').filter(isOurs).length;
  await store.put('k', Buffer.alloc(100_000));
  await expect(store.get('k', { range: { start: 100_000 } })).rejects.toThrow('outside');
  const object = await store.get('k');
  expect(openFiles()).toBe(1);
  await until(() => openFiles() === 0);
  await expect(object.bytes()).rejects.toMatchObject({ code: 'STORAGE_BODY_UNREAD' });
});

it('names a folder that it cannot use, and fails its check once the folder is gone', async () => {
  const file = join(tempDir(), 'file');
  fs.writeFileSync(file, '');
  await expect(openStorage({ store: 'disk', dir: file })).rejects.toMatchObject({
    code: 'STORAGE_FOLDER',
    message: expect.stringContaining(file),
  });
  const { dir, check } = await openDisk();
  await check(new AbortController().signal);
  fs.rmSync(dir, { recursive: true });
  await expect(check(new AbortController().signal)).rejects.toThrow('ENOENT');
});

it('moves 1 GiB up and down in under 150 MB', { timeout: 300_000 }, async () => {
  const child = runNode([fixture('gigabyte.js'), tempDir()]);
  expect(await child.exit, child.output).toBe(0);
  const { size, sent, received, extra } = JSON.parse(child.output);
  expect([size, received]).toEqual([2 ** 30, sent]);
  expect(extra).toBeLessThan(150e6);
});
