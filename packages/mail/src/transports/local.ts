import { buffer } from 'node:stream/consumers';
import { createTransport, type SendMailOptions } from 'nodemailer';
import type { MailTransport } from '../keys.js';

/** A transporter that composes each message as SMTP would carry it, and hands it to `keep`. */
export function localTransport(
  name: string,
  keep: (raw: Buffer, data: SendMailOptions) => unknown,
  verify?: () => Promise<void>,
): MailTransport {
  return createTransport({
    name,
    version: '1',
    send({ message, data }, done) {
      const envelope = message.getEnvelope();
      // There is no envelope to look at afterwards, so the header shows who else would get it.
      message.keepBcc = true;
      buffer(message.createReadStream())
        .then((raw) => keep(raw, data))
        .then(() => done(null, { envelope, messageId: message.messageId() }), done);
    },
    verify: async () => {
      await verify?.();
      return true as const;
    },
  });
}
