import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { domainToASCII } from 'node:url';
import { messageOf, onAbort, SerialQueue, TenonError, unlessAborted } from '@tenon/core/kit';
import type { MailRenderer } from '../keys.js';
import type { MailMessage, SendOptions } from '../mailer.js';
import type { Settings } from '../settings.js';
import type { RenderedFiles } from '../templates/renderer.js';
import { readAttachment, type ReadAttachment } from './attachments.js';
import { oneLine, parseMailbox, type Mailbox } from './mailbox.js';
import { checkMessage, invalid, type CheckedMessage } from './schema.js';

export interface WholeMessage extends Omit<CheckedMessage, 'template' | 'data' | 'attachments'> {
  readonly from: Mailbox;
  readonly subject: string;
  readonly attachments: ReadAttachment[];
}

/** A message with nothing left to render or read. Every attempt sends it with the same identity. */
export interface Prepared {
  readonly message: WholeMessage;
  readonly messageId: string;
  readonly date: Date;
  readonly recipients: string[];
  readonly size: number;
}

export interface Preparer {
  readonly name: string;
  readonly root: string;
  readonly settings: Settings;
  readonly renderer: MailRenderer;
}

async function render(
  { name, renderer }: Preparer,
  template: string,
  data: object,
  signal: AbortSignal,
): Promise<RenderedFiles> {
  try {
    const rendered: RenderedFiles = await unlessAborted(renderer.render(template, data), signal);
    const { subject, text, html, hint = '' } = rendered;
    if ([subject, text, html].some((part) => part !== undefined && typeof part !== 'string'))
      throw new Error('the renderer must give subject, text and html as text');
    if (!text?.trim() && !html?.trim()) throw new Error('it came out blank');
    return { subject: subject && oneLine(subject), text, html, hint };
  } catch (cause) {
    const message = `${name} cannot render ${JSON.stringify(template)}: ${messageOf(cause)}`;
    throw new TenonError('MAIL_TEMPLATE', message, { cause });
  }
}

/** Takes all that it needs of `given` before it first waits, so the caller may then change it. */
export async function prepare(
  preparer: Preparer,
  given: MailMessage,
  options: SendOptions,
  signal: AbortSignal,
): Promise<Prepared> {
  const { name, root, settings } = preparer;
  const { template, data, attachments: sources, ...fields } = checkMessage(given, name);
  const from = fields.from ?? (settings.from ? parseMailbox(settings.from) : undefined);
  if (!from) throw invalid(name, `it has no from, and ${name}.from is not set`);
  const everyone = [...fields.to, ...fields.cc, ...fields.bcc].map(({ address }) => address);
  if (!everyone.length) throw invalid(name, 'it has no to, cc or bcc');
  if (data && template === undefined) throw invalid(name, 'it has data but no template');

  let size = 0;
  const spend = (bytes: number): void => {
    if ((size += bytes) <= settings.maxMessageSize) return;
    const message = `${name} cannot send over ${settings.maxMessageSize} bytes (maxMessageSize).`;
    throw new TenonError('MAIL_TOO_LARGE', message);
  };
  // The first part that fails ends the reading of the others.
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const unwatch = onAbort(signal, (reason) => stop.abort(reason));
  const reading = { ...options, root, signal: stop.signal, queue: new SerialQueue(), spend };
  const [rendered, ...attachments] = await Promise.all([
    template === undefined ? undefined : render(preparer, template, data ?? {}, signal),
    ...sources.map((source, i) =>
      readAttachment(source, `${name} cannot read message.attachments[${i}]`, reading),
    ),
  ])
    .catch((error: unknown) => {
      stop.abort(error);
      throw error;
    })
    .finally(unwatch);

  const { subject = rendered?.subject, text = rendered?.text, html = rendered?.html } = fields;
  if (subject === undefined) throw invalid(name, 'it has no subject', rendered?.hint);
  if (!text?.trim() && !html?.trim() && !sources.length)
    throw invalid(name, 'it has no text, html, template or attachment');
  for (const part of [subject, text, html, ...Object.values(fields.headers)])
    spend(Buffer.byteLength(part ?? ''));

  const domain = domainToASCII(from.address.split('@')[1]!) || 'localhost';
  return {
    message: { ...fields, from, subject, text, html, attachments },
    messageId: `<${randomUUID()}@${domain}>`,
    date: new Date(),
    recipients: [...new Set(everyone)],
    size,
  };
}
