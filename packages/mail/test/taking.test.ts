import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { folder, hello, open, rejection } from './support.js';

const withFiles = (files) => open({ url: 'memory:', templates: '.' }, { root: folder(files) });
const attach = (...contents) => ({
  ...hello,
  attachments: contents.map((content) => ({ content })),
});
const contentsOf = (outbox) =>
  outbox.messages.flatMap(({ attachments }) => attachments.map(({ content }) => String(content)));
const missing = () => createReadStream(join(folder(), 'nope'));

it.each(['send', 'enqueue'])('%s takes data, bytes and addresses at the call', async (method) => {
  const { mailer, outbox } = await withFiles({ 'code.txt': '{{user.code}}' });
  const user = new (class {
    #code = 0;
    get code() {
      return this.#code;
    }
    next() {
      return ++this.#code;
    }
  })();
  const [to, bytes] = [{ address: '' }, Buffer.alloc(1)];
  const message = { ...attach('-', bytes), to, text: undefined, template: 'code', data: { user } };
  await Promise.all(
    [1, 2, 3].map(() => {
      const code = user.next();
      to.address = `${code}@example.com`;
      bytes.write(String(code));
      return mailer[method](message);
    }),
  );
  const sent = outbox.messages.map(
    ({ to, text, attachments }) => `${to} ${text} ${attachments[1].content}`,
  );
  expect(sent.sort()).toEqual([1, 2, 3].map((n) => `${n}@example.com ${n} ${n}`));
});

it.each([
  ['a stream', () => Readable.from(['a', 'b'])],
  ['a web stream', () => new Blob(['a', 'b']).stream()],
  [
    'a generator',
    async function* () {
      yield* ['a', 'b'];
    },
  ],
])('sends %s whole once, and refuses it after that', async (_, make) => {
  const { mailer, outbox } = await open({ url: 'memory:' });
  const message = attach(make());
  const [, meanwhile] = await Promise.all([mailer.send(message), rejection(mailer.send(message))]);
  for (const error of [meanwhile, await rejection(mailer.send(message))])
    expect(error).toMatchObject({
      code: 'MAIL_ATTACHMENT',
      message: expect.stringContaining('read already'),
    });
  expect(contentsOf(outbox)).toEqual(['ab']);
});

it('refuses a stream that something else has used up, but not an empty one', async () => {
  const { mailer, outbox } = await open({ url: 'memory:' });
  const used = Readable.from(['a']);
  await buffer(used);
  await expect(mailer.send(attach(used))).rejects.toThrow('read already');
  await mailer.send(attach(Readable.from([])));
  expect(contentsOf(outbox)).toEqual(['']);
});

it('sends all of a flowing stream, and of an iterable that begins anew', async () => {
  const { mailer, outbox } = await open({ url: 'memory:' });
  const again = {
    async *[Symbol.asyncIterator]() {
      yield 'a';
    },
  };
  const flowing = Readable.from(['b', 'c']).on('data', () => {});
  await mailer.send(attach(again, again, flowing));
  expect(contentsOf(outbox)).toEqual(['a', 'a', 'bc']);
});

it('rejects for a stream that fails, and destroys the others', async () => {
  const { mailer } = await open({ url: 'memory:' });
  const slow = new PassThrough();
  await expect(mailer.send(attach(slow, missing()))).rejects.toThrow(/attachments\[1\]: ENOENT/);
  expect(slow.destroyed).toBe(true);
});

it('outlives the error of a stream whose message it refused', async () => {
  const { mailer } = await open({ url: 'memory:' });
  const stream = missing();
  const closed = new Promise((resolve) => stream.on('close', resolve));
  expect((await rejection(mailer.send({ ...attach(stream), to: 'nobody' }))).code).toBe(
    'MAIL_INVALID',
  );
  await closed;
  expect(stream.errored.code).toBe('ENOENT');
});
