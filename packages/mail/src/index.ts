export {
  MailRenderer,
  MailTransport,
  UnsentMailHandler,
  type RenderedMail,
  type UnsentMail,
} from './keys.js';
export {
  Mailer,
  type Address,
  type Attachment,
  type MailMessage,
  type SendOptions,
  type SendResult,
} from './mailer.js';
export { default } from './module.js';
export { openMailer, type OpenMailer, type OpenMailerOptions } from './open.js';
export type { MailSettings } from './settings.js';
export { Outbox, type SentMail } from './transports/memory.js';
