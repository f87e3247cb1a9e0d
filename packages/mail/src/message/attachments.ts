import { createReadStream } from 'node:fs';
import { basename, resolve } from 'node:path';
import { addAbortSignal, Readable } from 'node:stream';
import { messageOf, scrub, TenonError, unlessAborted } from '@tenon/core/kit';
import type { SendOptions } from '../mailer.js';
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
  /** Counts bytes toward the size of the message, and throws past its limit. */
  spend(bytes: number): void;
}

type Chunks = AsyncIterable<string | Uint8Array> | Iterable<string | Uint8Array>;

async function sourceOf(attachment: CheckedAttachment, reading: Reading): Promise<Chunks> {
  const { content, path, url } = attachment;
  const { signal } = reading;
  if (content instanceof Readable) return addAbortSignal(signal, content);
  if (content !== undefined)
    return typeof content === 'string' || content instanceof Uint8Array ? [content] : content;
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
  const chunks: Uint8Array[] = [];
  for await (const chunk of await sourceOf(attachment, reading)) {
    reading.signal.throwIfAborted();
    reading.spend(Buffer.byteLength(chunk));
    chunks.push(Buffer.from(chunk));
  }
  return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
}

/** Reads it all now, so that a retry sends the same bytes and the caller may reuse its source. */
export async function readAttachment(
  attachment: CheckedAttachment,
  subject: string,
  reading: Reading,
): Promise<ReadAttachment> {
  const { path, url, contentType, cid } = attachment;
  const source = path ?? (url && new URL(url).pathname);
  const filename = attachment.filename ?? (source && oneLine(basename(source)));
  try {
    const content = await unlessAborted(bytesOf(attachment, reading), reading.signal);
    return { filename, content, contentType, cid };
  } catch (cause) {
    if (cause instanceof TenonError && cause.code === 'MAIL_TOO_LARGE') throw cause;
    const reason = scrub(messageOf(reading.signal.reason ?? cause));
    throw new TenonError('MAIL_ATTACHMENT', `${subject}: ${reason}.`, { cause });
  }
}
