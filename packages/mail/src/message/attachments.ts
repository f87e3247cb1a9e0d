import { EventEmitter } from 'node:events';
import { createReadStream } from 'node:fs';
import { basename, resolve } from 'node:path';
import { addAbortSignal, Readable } from 'node:stream';
import { messageOf, scrub, TenonError, unlessAborted, type SerialQueue } from '@tenon/core/kit';
import { typeOfFile } from '../internals.js';
import type { MailMessage, SendOptions } from '../mailer.js';
import { oneLine } from './mailbox.js';
import type { CheckedAttachment } from './schema.js';

export interface ReadAttachment {
  readonly filename: string | undefined;
  readonly content: Buffer;
  readonly contentType: string | undefined;
  readonly cid: string | undefined;
}

export interface Reading extends SendOptions {
  readonly root: string;
  readonly signal: AbortSignal;
  /** Has files and URLs read one at a time. */
  readonly queue: SerialQueue;
  /** Counts bytes toward the size of the message, and throws past its limit. */
  spend(bytes: number): void;
}

type Chunk = string | Uint8Array;
type Chunks = AsyncIterable<Chunk> | Iterable<Chunk>;

/** The streams and generators that a message has taken. They give their bytes only once. */
const taken = new WeakSet<object>();
const USED =
  'its stream has been read already. Make a new one for each message, or attach its bytes';

/** Keeps a stream's error from ending the process, even if its message is refused unread. */
export function watchStreams(message: MailMessage | undefined): void {
  for (const one of [message?.attachments].flat())
    if (one?.content instanceof EventEmitter) one.content.on('error', () => {});
}

async function readAll(source: Chunks, { signal, spend }: Reading): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of source) {
    signal.throwIfAborted();
    const size = Buffer.byteLength(chunk);
    spend(size);
    chunks.push(Buffer.from(chunk));
    if (chunks.at(-1)!.length !== size) throw new Error('its stream must give text or bytes');
  }
  return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
}

async function readStream(stream: AsyncIterable<Chunk>, reading: Reading): Promise<Buffer> {
  if (taken.has(stream)) throw new Error(USED);
  // Any other iterable begins anew each time.
  if (['pipe', 'pipeTo', 'next'].some((method) => method in stream)) taken.add(stream);
  const wasRead = Readable.isDisturbed(stream as Readable);
  if (stream instanceof Readable) addAbortSignal(reading.signal, stream);
  const bytes = await readAll(stream, reading);
  if (wasRead && !bytes.length) throw new Error(USED);
  return bytes;
}

async function open({ path, url }: CheckedAttachment, reading: Reading): Promise<Chunks> {
  const { signal } = reading;
  signal.throwIfAborted();
  if (path !== undefined) {
    if (reading.allowFiles !== true)
      throw new Error('a path needs the option { allowFiles: true }');
    return createReadStream(resolve(reading.root, path), { signal });
  }
  if (reading.allowUrls !== true) throw new Error('a url needs the option { allowUrls: true }');
  const { username, password } = new URL(url!);
  // fetch refuses these too, but quotes them.
  if (username || password) throw new Error('a url cannot hold a login');
  const response = await fetch(url!, { signal });
  if (response.ok) return response.body ?? [];
  await response.body?.cancel();
  throw new Error(`the server answered ${response.status}`);
}

async function bytesOf(attachment: CheckedAttachment, reading: Reading): Promise<Buffer> {
  const { content } = attachment;
  if (content === undefined)
    return reading.queue.run(async () => readAll(await open(attachment, reading), reading));
  if (typeof content !== 'string' && !(content instanceof Uint8Array))
    return readStream(content, reading);
  reading.spend(Buffer.byteLength(content));
  return Buffer.from(content);
}

/** Plain text is read as ASCII unless it names a charset, which nodemailer cannot tell from bytes. */
function typeOf({ content, contentType, filename }: CheckedAttachment): string | undefined {
  if (typeof content !== 'string' || Buffer.byteLength(content) === content.length)
    return contentType;
  const type = contentType ?? typeOfFile(filename);
  if (!/^text\/plain(;|$)/i.test(type)) return contentType;
  return `${type.replace(/;\s*charset=[^;]*/i, '')}; charset=utf-8`;
}

/** Reads it whole, so that a retry sends the same. Bytes are copied before this returns. */
export async function readAttachment(
  attachment: CheckedAttachment,
  subject: string,
  reading: Reading,
): Promise<ReadAttachment> {
  const { path, url, cid } = attachment;
  const source = path ?? (url && new URL(url).pathname);
  const filename = attachment.filename ?? (source && oneLine(basename(source)));
  try {
    const content = await unlessAborted(bytesOf(attachment, reading), reading.signal);
    return { filename, content, contentType: typeOf(attachment), cid };
  } catch (cause) {
    if (cause instanceof TenonError && cause.code === 'MAIL_TOO_LARGE') throw cause;
    const reason = scrub(messageOf(reading.signal.reason ?? cause));
    throw new TenonError('MAIL_ATTACHMENT', `${subject}: ${reason}.`, { cause });
  }
}
