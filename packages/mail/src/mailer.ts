/** `ada@example.com`, `Ada <ada@example.com>`, or the two parts. It is always one mailbox. */
export type Address = string | { readonly name?: string | undefined; readonly address: string };

/** It has exactly one of `content`, `path` and `url`. */
export interface Attachment {
  filename?: string | undefined;
  content?: string | Uint8Array | AsyncIterable<string | Uint8Array> | undefined;
  /** A file to read, relative to the root. The call must also say `allowFiles`. */
  path?: string | undefined;
  /** An HTTP or HTTPS URL to fetch. The call must also say `allowUrls`. */
  url?: string | undefined;
  /** Follows from the file name by default. */
  contentType?: string | undefined;
  /** Makes it an inline image, which the HTML shows with `src="cid:..."`. */
  cid?: string | undefined;
}

export interface MailMessage {
  /** The mailer's `from` setting by default. */
  from?: Address | undefined;
  to?: Address | readonly Address[] | undefined;
  cc?: Address | readonly Address[] | undefined;
  bcc?: Address | readonly Address[] | undefined;
  replyTo?: Address | readonly Address[] | undefined;
  subject?: string | undefined;
  text?: string | undefined;
  html?: string | undefined;
  /** Rendered with `data`, it supplies whichever of `subject`, `text` and `html` are not given. */
  template?: string | undefined;
  data?: object | undefined;
  attachments?: readonly Attachment[] | undefined;
  headers?: Readonly<Record<string, string>> | undefined;
}

/** These are apart from the message, so that a message built from input cannot grant them. */
export interface SendOptions {
  allowFiles?: boolean | undefined;
  allowUrls?: boolean | undefined;
}

export interface SendResult {
  readonly messageId: string;
  readonly accepted: readonly string[];
  /** The recipients whom the server did not take. */
  readonly rejected: readonly string[];
  /** Why, for each of the rejected. */
  readonly reasons: Readonly<Record<string, string>>;
}

export abstract class Mailer {
  /** Resolves once the server has taken the message for at least one recipient. */
  abstract send(message: MailMessage, options?: SendOptions): Promise<SendResult>;
  /**
   * Checks and renders the message, then sends it in the background. The queue is in memory: it
   * drains on stop, but does not survive a crash.
   */
  abstract enqueue(message: MailMessage, options?: SendOptions): Promise<{ messageId: string }>;
  /** Resolves once each message given so far has been sent, or has failed. */
  abstract flush(): Promise<void>;
}
