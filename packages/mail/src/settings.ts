import { asBytes, asDeadline, driverOptions, secret } from '@tenon/core/kit';
import { z } from 'zod';
import { MAILBOX_FORM, parseMailbox } from './message/mailbox.js';
import { securityFaults } from './security.js';
import { parseTarget } from './target.js';

const amount = z.union([z.number(), z.string()]);
const deadline = amount.transform(asDeadline);
const size = amount.transform(asBytes);
const count = z.int().min(1);

// Those that take text which may look like a number, and those that a variable cannot spell.
// nodemailer also takes a number for text or for a flag, and anything falsy for a group.
const text = z
  .preprocess((it) => (typeof it === 'number' ? String(it) : it), z.string().or(z.literal(false)))
  .nullish();
const flag = z
  .preprocess((it) => (typeof it === 'string' ? it || false : !!it), z.boolean())
  .nullish();
const group = (shape: z.ZodRawShape) =>
  z.preprocess((it) => it || undefined, z.looseObject(shape).optional()).optional();
const signer = { domainName: text, keySelector: text };
const options: z.ZodType<Record<string, unknown>, Record<string, unknown>> = z
  .looseObject({
    name: text,
    ignoreTLS: flag,
    requireTLS: flag,
    opportunisticTLS: flag,
    auth: group({ user: text, clientId: text, serviceClient: text }),
    dkim: group({ ...signer, keys: z.array(group(signer)).or(group(signer)) }),
    tls: group({ servername: text, rejectUnauthorized: z.boolean().nullish() }),
  })
  .meta(driverOptions());

const fields = z.strictObject({
  url: z
    .string()
    .refine(
      parseTarget,
      'must be smtp://user:password@host:port or smtps://... (with no query, and any special ' +
        'characters in the password percent-encoded), file:DIR, memory: or transport:',
    ),
  from: z.string().refine(parseMailbox, MAILBOX_FORM).optional(),
  username: z.string().optional(),
  password: secret(z.string()).optional(),
  /** Sends the login even if the server offers no TLS. */
  allowInsecureAuth: z.boolean().default(false),
  tls: z
    .strictObject({
      /** Refuses a server that offers no TLS, even with no login. `ca` and `servername` imply it. */
      required: z.boolean().optional(),
      ca: z.string().optional(),
      servername: z.string().optional(),
      // Its default is filled in below, once it is known that `options.tls` does not set it.
      rejectUnauthorized: z.boolean().optional().meta({ default: true }),
    })
    .prefault({}),
  /** With false, an outage neither stops the start nor makes the app unready. */
  required: z.boolean().default(true),
  templates: z.string().default('templates/mail'),
  // What the large providers accept.
  maxMessageSize: size.prefault('25MB'),
  pool: z.strictObject({ max: count.default(5) }).prefault({}),
  connectTimeout: deadline.prefault('5s'),
  sendTimeout: deadline.prefault('30s'),
  // Under the injector's deadline for a stop hook, with time left to report what was not sent.
  closeTimeout: deadline.prefault('8s'),
  retry: z
    .strictObject({
      attempts: count.default(3),
      delay: deadline.prefault('500ms'),
      maxDelay: deadline.prefault('1m'),
    })
    .prefault({}),
  queue: z
    .strictObject({
      /** A queue of `@tenon/jobs`, which keeps the messages through a crash. */
      store: z
        .string()
        .regex(/^jobs\..+/, 'must look like jobs.default')
        .optional(),
      max: count.default(1000),
      maxSize: size.prefault('100MB'),
      // Nobody waits on these, so they ride out an outage of about five minutes.
      attempts: count.default(12),
    })
    .prefault({}),
  /** Passed to nodemailer's SMTP pool. */
  options: options
    .refine(
      // A second source for these could bring a login past the check for TLS.
      (options) => !['url', 'service', 'host', 'port', 'secure'].some((name) => name in options),
      'cannot hold url, service, host, port or secure, which come from the url setting',
    )
    .prefault({}),
});

/** The settings under `mail.<name>`. */
export const instanceSettings = fields
  .superRefine((instance, issues) => {
    for (const [path, message] of securityFaults(instance))
      issues.addIssue({ code: 'custom', path: path.split('.'), message });
  })
  .transform((instance) => {
    const { tls, options } = instance;
    const { ca, servername, cert, pfx } = { ...tls, ...Object(options.tls) };
    const required = tls.required ?? Boolean(ca || servername || cert || pfx);
    const rejectUnauthorized: boolean =
      tls.rejectUnauthorized ?? Object(options.tls).rejectUnauthorized ?? true;
    return { ...instance, tls: { ...tls, required, rejectUnauthorized } };
  });

export const settings = z.record(z.string(), instanceSettings);

/** What `openMailer` takes, which is what `mail.<name>` holds in a config file. */
export type MailSettings = z.input<typeof instanceSettings>;
export type Settings = z.output<typeof instanceSettings>;
