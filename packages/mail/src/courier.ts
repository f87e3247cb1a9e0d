import { messageOf, unlessAborted, withDeadline } from '@tenon/core/kit';
import type { NodemailerError } from 'nodemailer';
import { explain, type Failure, type Progress } from './failure.js';
import { attend, type Trace } from './hook.js';
import type { MailTransport } from './keys.js';
import type { Prepared } from './message/prepare.js';
import type { Settings } from './settings.js';

export interface Refusal {
  readonly address: string;
  readonly reason: string;
  readonly temporary: boolean;
}

/** One try. With a failure nobody got the message, or it is not known who did. */
export interface Attempt {
  readonly accepted: string[];
  readonly refusals: Refusal[];
  readonly failure?: Failure;
}

type Report = Pick<NodemailerError, 'rejected' | 'rejectedErrors'> & { accepted?: unknown };

const NEVER_LEFT = /\b(ECONNREFUSED|ENOTFOUND|EAI_AGAIN)\b/;

function refusalsIn({ rejected = [], rejectedErrors = [] }: Report): Refusal[] {
  return rejected.map((address) => {
    const error = rejectedErrors.find(({ recipient }) => recipient === address);
    const reason = error?.response ?? 'The transport rejected it.';
    return { address, reason, temporary: reason.startsWith('4') };
  });
}

/** Proves that a transport can be reached and takes the login, if it has a way to tell. */
export async function verify(
  transport: MailTransport,
  name: string,
  settings: Settings,
): Promise<void> {
  const ms = settings.connectTimeout;
  try {
    const late = (): Error => new Error(`no answer within ${ms} ms (connectTimeout)`);
    await withDeadline(transport.verify(), ms, late);
  } catch (cause) {
    throw explain(cause, 'unsent', name, settings).error;
  }
}

/** Makes single attempts on one transport. */
export class Courier {
  readonly #isSmtp: boolean;

  constructor(
    private readonly transport: MailTransport,
    private readonly name: string,
    private readonly settings: Settings,
  ) {
    this.#isSmtp = transport.transporter.name.startsWith('SMTP');
  }

  /** It never rejects, and it ends when `signal` is aborted. */
  async attempt(mail: Prepared, to: string[], signal: AbortSignal): Promise<Attempt> {
    const { message, messageId, date } = mail;
    if (signal.aborted) return this.#failed(signal.reason, 'unsent');
    const trace = attend(this.transport, signal);
    try {
      const sending = this.transport.sendMail({
        ...message,
        // nodemailer writes to these.
        headers: { ...message.headers },
        attachments: message.attachments.map((attachment) => ({ ...attachment })),
        messageId,
        date,
        envelope: { from: message.from.address, to },
        newline: 'windows',
        disableFileAccess: true,
        disableUrlAccess: true,
        signal,
      });
      const report = ((await unlessAborted(sending, signal)) ?? {}) as Report;
      const refusals = refusalsIn(report);
      const accepted = Array.isArray(report.accepted)
        ? (report.accepted as string[])
        : to.filter((address) => !report.rejected?.includes(address));
      return { accepted, refusals };
    } catch (error) {
      return this.#failed(error, this.#progress(error, trace));
    }
  }

  #failed(error: unknown, progress: Progress): Attempt {
    const failure = explain(error, progress, this.name, this.settings);
    return { accepted: [], refusals: refusalsIn(Object(error) as Report), failure };
  }

  #progress(error: unknown, trace: Trace): Progress {
    // An SMTP server delivers nothing until it has the end of the message.
    // Of other transports little is known, so only a failure to connect is taken as certain.
    const unsent = this.#isSmtp
      ? !trace.handedOver
      : this.settings.url !== 'transport:' || NEVER_LEFT.test(messageOf(error));
    return unsent ? 'unsent' : 'perhaps sent';
  }
}
