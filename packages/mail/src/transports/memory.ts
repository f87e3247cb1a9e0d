import type { Attachment, SendMailOptions } from 'nodemailer';
import type { MailTransport } from '../keys.js';
import { localTransport } from './local.js';

/** A message as a `memory:` mailer sent it. Addresses come without their names. */
export interface SentMail {
  readonly messageId: string | undefined;
  readonly from: string | undefined;
  readonly to: string[];
  readonly cc: string[];
  readonly bcc: string[];
  readonly replyTo: string[];
  readonly subject: string | undefined;
  readonly text: string | undefined;
  readonly html: string | undefined;
  readonly attachments: readonly Pick<Attachment, 'filename' | 'content' | 'contentType' | 'cid'>[];
  /** The whole message in MIME form. */
  readonly raw: string;
}

const KEPT = 1000;

/** What a `memory:` mailer has sent: the last 1,000 messages, oldest first. */
export class Outbox {
  readonly messages: SentMail[] = [];

  clear(): void {
    this.messages.length = 0;
  }
}

const addresses = (field: SendMailOptions['to'] = []): string[] =>
  [field]
    .flat(2)
    .map((one) => (typeof one === 'string' ? one : (one as { address: string }).address));
const textOf = (body: unknown): string | undefined => (typeof body === 'string' ? body : undefined);

export function memoryTransport({ messages }: Outbox): MailTransport {
  return localTransport('memory', (raw, data) => {
    messages.push({
      messageId: data.messageId,
      from: addresses(data.from)[0],
      to: addresses(data.to),
      cc: addresses(data.cc),
      bcc: addresses(data.bcc),
      replyTo: addresses(data.replyTo),
      subject: data.subject,
      text: textOf(data.text),
      html: textOf(data.html),
      attachments: data.attachments ?? [],
      raw: raw.toString(),
    });
    if (messages.length > KEPT) messages.shift();
  });
}
