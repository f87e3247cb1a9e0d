import type { PluginFunction } from 'nodemailer';
import { encodeWord } from 'nodemailer/lib/mime-funcs';
import type { MailTransport } from './keys.js';

export interface Trace {
  /** The transport has read the message to its last byte. */
  handedOver: boolean;
}

// An attempt is known by its signal, so what others send through the transport is left alone.
const traces = new WeakMap<object, Trace>();
const hooked = new WeakSet<MailTransport>();

const onComposed: PluginFunction = ({ message, data: { signal, subject } }, done) => {
  const trace = signal && traces.get(signal);
  if (!trace) return done();
  // nodemailer passes on text that looks encoded, and the reader would see something else.
  if (subject?.includes('=?')) message.setHeader('Subject', encodeWord(subject, 'B', 52));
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
