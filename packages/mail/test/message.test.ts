import fc from 'fast-check';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import PostalMime from 'postal-mime';
import { describe, expect, it, onTestFinished } from 'vitest';
import { folder, hello, open, pair, rejection, serve } from './support.js';

// Each gives the settings of a mailer, and a way to read the one message that it sent.
const BACK_ENDS = {
  async smtp() {
    const server = await serve();
    return [{ url: server.url }, () => server.messages[0].raw];
  },
  async file() {
    const dir = join(folder(), 'new folder');
    return [{ url: `file:${dir}` }, () => readFileSync(join(dir, readdirSync(dir)[0]))];
  },
  memory: async () => [{ url: 'memory:' }, ({ outbox }) => outbox.messages[0].raw],
};

it.each(Object.keys(BACK_ENDS))('sends every part of a message through %s', async (name) => {
  const [settings, read] = await BACK_ENDS[name]();
  const opened = await open(settings);
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, i) => i));
  const result = await opened.mailer.send({
    to: ['Zoë Müller <zoe@example.com>', { name: '山田, "太郎"', address: 'taro@example.com' }],
    cc: '"Doe, Jo" <jo@example.com>',
    bcc: 'audit@example.com',
    replyTo: 'help@example.com',
    subject: 'Grüße aus 東京 🎉',
    text: 'première\n.\n.ligne\n',
    html: '<p>Olá <img src="cid:logo"></p>',
    headers: { 'List-Unsubscribe': '<mailto:stop@example.com>' },
    attachments: [
      { filename: 'résumé.bin', content: new Uint8Array(bytes) },
      { filename: 'logo.png', content: Readable.from([bytes, bytes]), cid: 'logo' },
    ],
  });
  const everyone = ['zoe', 'taro', 'jo', 'audit'].map((user) => `${user}@example.com`);
  expect(result).toMatchObject({ accepted: everyone, rejected: [] });

  const raw = read(opened);
  expect(String(raw)).not.toMatch(/[^\r]\n/);
  const mail = await PostalMime.parse(raw);
  expect(mail).toMatchObject({
    messageId: result.messageId,
    from: { name: 'Desk', address: 'desk@example.com' },
    to: [{ name: 'Zoë Müller' }, { name: '山田, "太郎"', address: 'taro@example.com' }],
    cc: [{ name: 'Doe, Jo' }],
    replyTo: [{ address: 'help@example.com' }],
    subject: 'Grüße aus 東京 🎉',
  });
  expect(mail.text.trim()).toBe('première\n.\n.ligne');
  expect(mail.html).toContain('Olá');
  expect(mail.headers.find(({ key }) => key === 'list-unsubscribe').value).toContain('stop@');
  const files = Object.fromEntries(mail.attachments.map((file) => [file.filename, file]));
  expect(Buffer.from(files['résumé.bin'].content)).toEqual(bytes);
  expect(files['logo.png']).toMatchObject({ contentId: '<logo>', mimeType: 'image/png' });
  expect(files['logo.png'].content.byteLength).toBe(512);
});

it('puts a bcc in the envelope only', async () => {
  const { mailer, server } = await pair();
  await mailer.send({ ...hello, bcc: 'audit@example.com' });
  expect(server.messages[0].to).toEqual(['ada@example.com', 'audit@example.com']);
  expect(server.messages[0].raw).not.toContain('audit');
});

describe("a user's text", () => {
  const pieces = [
    '\r\n',
    '\n',
    '\r',
    '\r\n\r\n',
    '\0',
    '\u2028',
    'Bcc: eve@example.com',
    'X-Eve: 1',
  ];
  const more = ['"', '<', '>', ',', ';', '\\', ' ', 'é', 'a', '=?utf-8?q?=0D=0Ab?='];
  const texts = fc.array(fc.constantFrom(...pieces, ...more)).map((parts) => `a${parts.join('')}z`);

  it('adds no header or recipient, and arrives as text', async () => {
    const { mailer, server } = await pair();
    const send = async (text) => {
      await mailer.send({
        from: { name: text, address: 'desk@example.com' },
        to: { name: text, address: 'ada@example.com' },
        subject: text,
        headers: { 'X-Note': text },
        text: 'Hi',
        attachments: [{ filename: text, content: 'x' }],
      });
      const { raw, to } = server.messages.pop();
      expect(to).toEqual(['ada@example.com']);
      expect(raw).not.toMatch(/^(bcc|x-eve):/im);
      return PostalMime.parse(raw);
    };
    const names = ({ headers }) => headers.map(({ key }) => key);
    const clean = names(await send('clean'));
    const words = (text) => text.replace(/[\s\0]+/g, ' ');
    const property = fc.asyncProperty(texts, async (text) => {
      const mail = await send(text);
      expect(names(mail)).toEqual(clean);
      expect(mail.to).toHaveLength(1);
      expect(words(mail.subject)).toBe(words(text));
    });
    await fc.assert(property, { seed: 6, numRuns: 60 });
  });

  it.each([
    [{ to: 'ada@example.com\r\nBcc: eve@example.com' }, 'message.to[0]: must be one address'],
    [{ to: 'ada@example.com, eve@example.com' }, 'for several, use a list'],
    [{ to: 'ada@example.com, Eve <eve@example.com>' }, 'for several, use a list'],
    [{ cc: ['a@example.com', { address: 'b@example.com>\n' }] }, 'message.cc[1]'],
    [{ to: 'ada' }, 'must be one address'],
    [{ to: [] }, 'no to, cc or bcc'],
    [{ to: Array(1e6).fill('a@example.com') }, 'over 1000 items'],
    [{ headers: { 'X-A\r\nBcc': 'x' } }, 'is not a header name'],
    [{ headers: { BCC: 'eve@example.com' } }, "the message's own fields"],
    [{ headers: { key: 'Bcc', value: 'eve@example.com' } }, 'not as key and value'],
    [{ attachments: [{ content: 'x', cid: 'a\nb' }] }, 'message.attachments[0].cid'],
    [{ attachments: [{ content: 'x', contentType: 'a/b\nX: y' }] }, 'must be a media type'],
    [{ attachments: [{ filename: 'a' }] }, 'exactly one of content, path and url'],
    [{ html: { path: 'package.json' } }, 'message.html'],
    [{ attachments: [{ content: { path: 'package.json' } }] }, 'must be text, bytes or a stream'],
    [{ raw: { path: 'package.json' } }, '"raw"'],
    [{ allowFiles: true }, '"allowFiles"'],
    [{ text: ' ' }, 'no text, html, template or attachment'],
    [{ subject: undefined }, 'no subject'],
  ])('is refused in case %$', async (change, reason) => {
    const { mailer, outbox } = await open({ url: 'memory:' });
    const error = await rejection(mailer.send({ ...hello, ...change }));
    expect(error.code).toBe('MAIL_INVALID');
    expect(error.message).toContain(reason);
    expect(outbox.messages).toEqual([]);
  });
});

describe('attachments', () => {
  const attach = (attachment) => ({ ...hello, attachments: [attachment] });

  it.each([
    [{ filename: 'a.txt', content: 'Grüße' }, 'text/plain; charset=utf-8'],
    [{ contentType: 'text/plain; charset="latin1"', content: 'é' }, 'text/plain; charset=utf-8'],
    [{ filename: 'a.txt', content: Buffer.from('é', 'latin1') }, 'text/plain'],
    [{ filename: 'a.json', content: '"é"' }, 'application/json'],
  ])('names the charset of plain text that it has encoded, in case %$', async (one, type) => {
    const { mailer, outbox } = await open({ url: 'memory:' });
    await mailer.send(attach(one));
    expect(outbox.messages[0].raw).toContain(`Content-Type: ${type}; name=`);
  });

  it('refuses a stream of wider numbers than bytes', async () => {
    const { mailer } = await open({ url: 'memory:' });
    const content = Readable.from([new Uint16Array([1000])]);
    await expect(mailer.send(attach({ content }))).rejects.toThrow('text or bytes');
  });

  it('reads a file only when the call allows it', async () => {
    const root = folder({ 'docs/terms.txt': 'Terms' });
    const { mailer, outbox } = await open({ url: 'memory:' }, { root });
    const message = attach({ path: 'docs/terms.txt' });
    await expect(mailer.send(message, { allowUrls: true })).rejects.toThrow('allowFiles: true');
    await mailer.send(message, { allowFiles: true });
    expect(outbox.messages.map(({ attachments }) => attachments)).toMatchObject([
      [{ filename: 'terms.txt', content: Buffer.from('Terms') }],
    ]);
    const missing = mailer.send(attach({ path: 'nope' }), { allowFiles: true });
    await expect(missing).rejects.toThrow(/attachments\[0\]: ENOENT/);
  });

  it('fetches a URL only when the call allows it', async () => {
    const asked = [];
    const web = createServer(({ url }, response) => {
      asked.push(url);
      response.writeHead(url === '/a.txt' ? 200 : 404, { connection: 'close' }).end('Web');
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void web.close());
    await once(web, 'listening');
    const at = (path) => attach({ url: `http://127.0.0.1:${web.address().port}${path}` });
    const { mailer, outbox } = await open({ url: 'memory:' });

    await expect(mailer.send(at('/a.txt'), { allowFiles: true })).rejects.toThrow('allowUrls');
    expect(asked).toEqual([]);
    await mailer.send(at('/a.txt'), { allowUrls: true });
    expect(String(outbox.messages[0].attachments[0].content)).toBe('Web');
    await expect(mailer.send(at('/b'), { allowUrls: true })).rejects.toThrow('answered 404');
  });

  it('stops reading at the size limit', async () => {
    const { mailer } = await open({ url: 'memory:', maxMessageSize: '1MB' });
    async function* endless() {
      for (;;) yield Buffer.alloc(65_536);
    }
    const error = await rejection(mailer.send(attach({ content: endless() })));
    expect(error.code).toBe('MAIL_TOO_LARGE');
  });

  it('gives up on a stream that never ends, and destroys it', async () => {
    const { mailer } = await open({ url: 'memory:', sendTimeout: 50 });
    const content = new PassThrough();
    await expect(mailer.send(attach({ content }))).rejects.toThrow('took over 50 ms');
    expect(content.destroyed).toBe(true);
  });
});
