import {
  parseSettings,
  silentLogger,
  TenonError,
  unlessAborted,
  type OpenOptions,
} from '@tenon/core/kit';
import type { JobQueue } from './durable-queue.js';
import { verify } from './health.js';
import { checkDriver } from './internals.js';
import type { MailRenderer, MailTransport, UnsentMailHandler } from './keys.js';
import type { Mailer } from './mailer.js';
import { instanceSettings, type MailSettings } from './settings.js';
import { TemplateFiles } from './templates/renderer.js';
import { TransportMailer } from './transport-mailer.js';
import { Outbox } from './transports/memory.js';
import { openTransport, type OpenTransport } from './transports/open.js';

/** What `openMailer` takes in place of bindings. */
export interface OpenMailerOptions extends OpenOptions {
  /** Used in place of the one that `url` names. It stays the caller's to close. */
  transport?: MailTransport | undefined;
  /** Replaces the Handlebars files. */
  renderer?: MailRenderer | undefined;
  /** Each hears of a queued message that did not reach all its recipients. */
  onUnsent?: readonly UnsentMailHandler[] | undefined;
}

/** What `openMailer` gives: all that the module binds for one instance. */
export interface OpenMailer {
  /** Sends and queues messages. */
  readonly mailer: Mailer;
  /** The nodemailer transporter behind it. */
  readonly transport: MailTransport;
  /** What was sent, if the `url` is `memory:`. */
  readonly outbox: Outbox;
  /** Sends what is queued within `closeTimeout`, reports the rest, and closes. */
  close(): Promise<void>;
}

const PASSING = ['MAIL_CONNECTION', 'MAIL_DEFERRED'];

/** Opens a mailer with no injector, and proves its connection within `connectTimeout`. */
export function openMailer(
  input: MailSettings,
  options: OpenMailerOptions = {},
): Promise<OpenMailer> {
  return openWithJobs(input, options, undefined);
}

export async function openWithJobs(
  input: MailSettings,
  options: OpenMailerOptions,
  jobs: JobQueue | undefined,
): Promise<OpenMailer> {
  const { name = 'mail', logger = silentLogger, root = '.', onUnsent = [], signal } = options;
  const settings = parseSettings(instanceSettings, input, name);
  if (settings.queue.store && !jobs)
    throw new TenonError(
      'INVALID_SETTINGS',
      `${name}.queue.store needs an injector, with @tenon/jobs.`,
    );
  checkDriver();
  const outbox = new Outbox();
  const opened: OpenTransport = options.transport
    ? { transport: options.transport }
    : await openTransport(settings, name, root, outbox);
  const { transport } = opened;
  try {
    signal?.throwIfAborted();
    await unlessAborted(verify(transport, name, settings), signal);
  } catch (error) {
    // Waiting cures an outage, but not a wrong password or TLS mode.
    if (settings.required || !(error instanceof TenonError && PASSING.includes(error.code))) {
      await opened.close?.();
      throw error;
    }
    logger.warn({ mailer: name }, `${error.message} Going on without it for now.`);
  }

  const renderer = options.renderer ?? new TemplateFiles(root, settings.templates, logger);
  const context = { name, root, settings, renderer, logger, onUnsent };
  const mailer = new TransportMailer(transport, context, jobs);
  return { mailer, transport, outbox, close: () => mailer.close().then(opened.close) };
}
