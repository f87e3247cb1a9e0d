import { messageOf } from '@tenon/core/kit';
import type { NodemailerError } from 'nodemailer';
import { explain, type Failure, type Progress } from './failure.js';
import { attend, isSmtp, wireForms, type Trace } from './internals.js';
import type { MailTransport } from './keys.js';
import type { Prepared } from './message/prepare.js';
import type { Settings } from './settings.js';
import { Slots } from './slots.js';
import { inSendTime } from './timing.js';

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
  /** The failure came from an SMTP server, which may limit a transaction's recipients. */
  readonly limited?: boolean;
}

type Report = Pick<NodemailerError, 'rejected' | 'rejectedErrors'>;

const NEVER_LEFT = /\b(ECONNREFUSED|ENOTFOUND|EAI_AGAIN)\b/;

/** The refusals among `to`, under the caller's spelling of each address. */
function refusalsIn({ rejected, rejectedErrors }: Report, to: string[]): Refusal[] {
  if (!rejected?.length) return [];
  const wire = wireForms();
  const refused = new Set(rejected.map(wire));
  const answers = new Map(rejectedErrors?.map((error) => [wire(error.recipient), error.response]));
  return to
    .filter((address) => refused.has(wire(address)))
    .map((address) => {
      const reason = answers.get(wire(address)) ?? 'The transport rejected it.';
      return { address, reason, temporary: reason.startsWith('4') };
    });
}

/** Makes single attempts on one transport. */
export class Courier {
  readonly #isSmtp: boolean;
  readonly #slots: Slots;

  constructor(
    private readonly transport: MailTransport,
    private readonly name: string,
    private readonly settings: Settings,
  ) {
    this.#isSmtp = isSmtp(transport);
    this.#slots = new Slots(Number(settings.options.maxConnections) || settings.pool.max);
  }

  /** It never rejects, and it ends after `sendTimeout` or when `signal` is aborted. */
  async attempt(mail: Prepared, to: string[], signal: AbortSignal): Promise<Attempt> {
    let trace: Trace | undefined;
    try {
      const report = await inSendTime(this.settings, signal, (own) => {
        trace = attend(this.transport, own);
        return this.#send(mail, to, own);
      });
      const refusals = refusalsIn(report ?? {}, to);
      const refused = new Set(refusals.map(({ address }) => address));
      return { accepted: to.filter((address) => !refused.has(address)), refusals };
    } catch (error) {
      return this.#failed(error, trace ? this.#progress(error, trace) : 'unsent', to);
    }
  }

  /** For queued mail, whose wait for a free connection must not count toward `sendTimeout`. */
  attemptInTurn(mail: Prepared, to: string[], signal: AbortSignal): Promise<Attempt> {
    return this.#slots.run(() => this.attempt(mail, to, signal));
  }

  #send(
    { message, messageId, date }: Prepared,
    to: string[],
    signal: AbortSignal,
  ): Promise<Report | undefined> {
    return this.transport.sendMail({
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
  }

  #failed(error: unknown, progress: Progress, to: string[]): Attempt {
    const failure = explain(error, progress, this.name, this.settings);
    const refusals = refusalsIn(Object(error) as Report, to);
    return { accepted: [], refusals, failure, limited: this.#isSmtp };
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
