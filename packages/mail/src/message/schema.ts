import { TenonError } from '@tenon/core/kit';
import { z } from 'zod';
import type { Attachment } from '../mailer.js';
import { MAILBOX_FORM, oneLine, parseMailbox } from './mailbox.js';

const MAX_ITEMS = 1000;
const OWN_HEADER =
  /^(from|to|cc|bcc|reply-to|subject|date|message-id|mime-version|content-(type|transfer-encoding))$/i;

const line = z.string().max(10_000).transform(oneLine);

// The length is looked at first, so that a huge list is refused without being read.
const listOf = <T extends z.ZodType>(item: T) =>
  z
    .custom((list) => !Array.isArray(list) || list.length <= MAX_ITEMS, {
      error: `has over ${MAX_ITEMS} items`,
    })
    .pipe(z.array(item));

const mailbox = z
  .union([z.string(), z.object({ name: z.string().optional(), address: z.string() })], MAILBOX_FORM)
  .transform((given, issues) => parseMailbox(given) ?? (issues.addIssue(MAILBOX_FORM), z.NEVER));
const mailboxes = z.preprocess(
  (given = []) => (Array.isArray(given) ? given : [given]),
  listOf(mailbox),
);

const content = z.custom<Attachment['content']>(
  (given) =>
    typeof given === 'string' ||
    given instanceof Uint8Array ||
    Symbol.asyncIterator in Object(given),
  'must be text, bytes or a stream',
);

const attachment = z
  .strictObject({
    filename: line.optional(),
    content: content.optional(),
    path: z.string().optional(),
    url: z.url({ protocol: /^https?$/, error: 'must be an HTTP or HTTPS URL' }).optional(),
    contentType: z
      .string()
      .regex(/^[\w.+-]+\/[\w.+-]+(;[ -~]{0,200})?$/, 'must be a media type, such as image/png')
      .optional(),
    cid: z
      .string()
      .regex(/^[\w.@+-]{1,200}$/, 'must be letters, digits and . _ - + @')
      .optional(),
  })
  .refine(
    ({ content, path, url }) =>
      [content, path, url].filter((one) => one !== undefined).length === 1,
    'needs exactly one of content, path and url',
  );

const headers = z.record(z.string(), line).superRefine((all, issues) => {
  // nodemailer would take the two as one header, and drop the rest.
  if (all.key && all.value)
    issues.addIssue("must be given as { 'X-Name': 'text' }, not as key and value");
  for (const name of Object.keys(all)) {
    const shown = JSON.stringify(name.slice(0, 80));
    if (!/^[!-9;-~]{1,76}$/.test(name)) issues.addIssue(`${shown} is not a header name`);
    if (OWN_HEADER.test(name)) issues.addIssue(`${shown} is set from the message's own fields`);
  }
});

const message = z.strictObject({
  from: mailbox.optional(),
  to: mailboxes.prefault([]),
  cc: mailboxes.prefault([]),
  bcc: mailboxes.prefault([]),
  replyTo: mailboxes.prefault([]),
  subject: line.optional(),
  // nodemailer would take an object here as a file or URL to read.
  text: z.string().optional(),
  html: z.string().optional(),
  template: z.string().optional(),
  data: z.custom<object>((data) => Object(data) === data, 'must be an object').optional(),
  attachments: listOf(attachment).prefault([]),
  headers: headers.prefault({}),
});

export type CheckedMessage = z.output<typeof message>;
export type CheckedAttachment = CheckedMessage['attachments'][number];

export const invalid = (mailer: string, reason: string, hint = ''): TenonError =>
  new TenonError('MAIL_INVALID', `${mailer} cannot send this message: ${reason}.${hint}`);

export function checkMessage(given: unknown, mailer: string): CheckedMessage {
  const { data, error } = message.safeParse(given);
  if (data) return data;
  const reasons = error.issues
    .slice(0, 5)
    .map(({ path, message }) => `${z.core.toDotPath(['message', ...path])}: ${message}`);
  throw invalid(mailer, reasons.join('; '));
}
