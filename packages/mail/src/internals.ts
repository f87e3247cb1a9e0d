/* All that this package uses of nodemailer beyond its documented API. */
import { TenonError } from '@tenon/core/kit';
import type { PluginFunction, SMTPPoolOptions } from 'nodemailer';
import { detectMimeType, encodeWord } from 'nodemailer/lib/mime-funcs';
import MimeNode from 'nodemailer/lib/mime-node';
import SMTPPool from 'nodemailer/lib/smtp-pool';
import type { MailTransport } from './keys.js';

export interface Trace {
  /** The transport has read the message to its last byte. */
  handedOver: boolean;
}

export const isSmtp = ({ transporter }: MailTransport): boolean =>
  transporter.name.startsWith('SMTP');

/** What an SMTP transport connects with, once its URL or its service has been looked up. */
export const smtpOptionsOf = (transport: MailTransport): SMTPPoolOptions | undefined =>
  isSmtp(transport) ? (transport.transporter as { options?: SMTPPoolOptions }).options : undefined;

/** Gives a function that writes an address as nodemailer sends and reports it. */
export function wireForms(): (address: unknown) => string {
  const node = new MimeNode();
  return (address) => node.setEnvelope({ to: address as string }).getEnvelope().to[0] ?? '';
}

/** The media type that nodemailer gives an attachment of that name. */
export const typeOfFile = (filename: string | undefined): string =>
  detectMimeType(filename || 'bin');

// An attempt is known by its signal, so what others send through the transport is left alone.
const traces = new WeakMap<object, Trace>();
const hooked = new WeakSet<MailTransport>();

const onComposed: PluginFunction = ({ message, data: { signal, subject } }, done) => {
  const trace = signal && traces.get(signal);
  if (!trace) return done();
  // nodemailer passes on text that looks encoded, and the reader would see something else.
  if (subject?.includes('=?')) message.setHeader('Subject', encodeWord(subject, 'B', 52));
  // `processFunc` would come before DKIM, which reads the whole message ahead of the transport.
  const create = message.createReadStream.bind(message);
  message.createReadStream = (...args) =>
    create(...args).once('end', () => (trace.handedOver = true));
  done();
};

/** Follows the message that is about to be sent with `signal`. */
export function attend(transport: MailTransport, signal: AbortSignal): Trace {
  if (!hooked.has(transport)) hooked.add(transport.use('stream', onComposed));
  const trace = { handedOver: false };
  traces.set(signal, trace);
  return trace;
}

/** Throws if this nodemailer lacks any of the above. It opens no connection. */
export function checkDriver(): void {
  const pool = new SMTPPool({ name: 'probe' });
  const isKnown = pool.name.startsWith('SMTP') && pool.options?.name === 'probe';
  pool.close();
  const methods = ['createReadStream', 'setEnvelope', 'getEnvelope'] as const;
  if (isKnown && methods.every((name) => typeof MimeNode.prototype[name] === 'function')) return;
  const message =
    '@tenon/mail cannot follow a message through this nodemailer. Upgrade @tenon/mail, or install nodemailer 10.6.';
  throw new TenonError('MAIL_DRIVER', message);
}
