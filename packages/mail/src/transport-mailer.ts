import { setMaxListeners } from 'node:events';
import { detached } from '@tenon/core';
import { TenonError, waitAtMost } from '@tenon/core/kit';
import { Courier } from './courier.js';
import { deliver } from './deliver.js';
import { durableQueue, type JobQueue } from './durable-queue.js';
import type { MailTransport } from './keys.js';
import { Mailer, type MailMessage, type SendOptions, type SendResult } from './mailer.js';
import { watchStreams } from './message/attachments.js';
import { prepare, type Prepared, type Preparer } from './message/prepare.js';
import { Queue, type QueueContext } from './queue.js';
import { backOff, inSendTime } from './timing.js';

// How long the handlers of unsent mail get, once `closeTimeout` has passed.
const REPORT_MS = 1500;

/** The mailer over any nodemailer transporter. */
export class TransportMailer extends Mailer {
  readonly #courier: Courier;
  readonly #queue: Queue;
  readonly #store: ((mail: Prepared) => Promise<unknown>) | undefined;
  readonly #running = new Set<Promise<unknown>>();
  readonly #giveUp = new AbortController();
  #closing: Promise<void> | undefined;

  constructor(
    transport: MailTransport,
    private readonly context: Preparer & QueueContext,
    jobs?: JobQueue,
  ) {
    super();
    setMaxListeners(0, this.#giveUp.signal);
    this.#courier = new Courier(transport, context.name, context.settings);
    this.#queue = new Queue(context, this.#courier, this.#giveUp.signal);
    this.#store = jobs && durableQueue(jobs, context, this.#courier);
  }

  send(message: MailMessage, options: SendOptions = {}): Promise<SendResult> {
    const { name, settings } = this.context;
    return this.#call(message, async (deadline) => {
      const mail = await prepare(this.context, message, options, deadline);
      const { result, error } = await deliver(mail, name, {
        attempts: settings.retry.attempts,
        // Detached, because pooled sockets outlive the request that happens to open them.
        attempt: (to) => detached(() => this.#courier.attempt(mail, to, deadline)),
        pause: (failures) => backOff(settings.retry, failures, deadline),
      });
      if (error && !result.accepted.length) throw error;
      return result;
    });
  }

  enqueue(message: MailMessage, options: SendOptions = {}): Promise<{ messageId: string }> {
    return this.#call(message, async (deadline) => {
      const mail = await prepare(this.context, message, options, deadline);
      if (this.#store) return this.#store(mail).then(() => ({ messageId: mail.messageId }));
      const sent = this.#track(this.#queue.add(mail));
      // So that a test can read the outbox as soon as the call returns.
      if (this.context.settings.url === 'memory:') await sent;
      return { messageId: mail.messageId };
    });
  }

  async flush(): Promise<void> {
    // Twice, since a message that is being rendered joins the queue only afterwards.
    await Promise.allSettled(this.#running);
    await Promise.allSettled(this.#running);
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const { closeTimeout } = this.context.settings;
    this.#queue.hurry();
    if (await waitAtMost(this.flush(), closeTimeout)) return;
    this.#giveUp.abort(new Error(`the mailer closed after ${closeTimeout} ms (closeTimeout)`));
    await waitAtMost(this.flush(), REPORT_MS);
  }

  async #call<T>(message: MailMessage, work: (deadline: AbortSignal) => Promise<T>): Promise<T> {
    const { name, settings } = this.context;
    watchStreams(message);
    if (this.#closing) throw new TenonError('MAIL_CLOSED', `${name} is closed.`);
    // The work heeds the deadline, and only its own outcome tells who got the message.
    let outcome!: Promise<T>;
    return this.#track(
      inSendTime(settings, this.#giveUp.signal, (deadline) => (outcome = work(deadline))).catch(
        () => outcome,
      ),
    );
  }

  #track<T>(work: Promise<T>): Promise<T> {
    const forget = (): void => void this.#running.delete(work);
    this.#running.add(work);
    work.then(forget, forget);
    return work;
  }
}
