import { key, type Token } from '@tenon/core';
import type { TenonError } from '@tenon/core/kit';
import type { Transporter } from 'nodemailer';
import type { MailMessage } from './mailer.js';

/** The nodemailer transporter behind a mailer. With `url = "transport:"` the app binds it. */
export type MailTransport = Transporter;
export const MailTransport: Token<MailTransport> = key('MailTransport');

export interface RenderedMail {
  subject?: string | undefined;
  text?: string | undefined;
  html?: string | undefined;
}

/** Bind it to replace the Handlebars files, for every mailer or, by name, for one. */
export interface MailRenderer {
  render(template: string, data: object): RenderedMail | Promise<RenderedMail>;
}
export const MailRenderer: Token<MailRenderer> = key('MailRenderer');

export interface UnsentMail {
  /** The config path of the mailer, such as `mail.default`. */
  readonly mailer: string;
  readonly messageId: string;
  /** Rendered and with its attachments read, so it can be sent again as it is. */
  readonly message: MailMessage;
  /** Those who did not get it. With the code `MAIL_OUTCOME_UNKNOWN`, they may have. */
  readonly recipients: readonly string[];
  readonly error: TenonError;
}

/** Added with `addTo`. It hears of each queued message that did not reach all its recipients. */
export type UnsentMailHandler = (unsent: UnsentMail) => unknown;
export const UnsentMailHandler: Token<UnsentMailHandler> = key('UnsentMailHandler');
