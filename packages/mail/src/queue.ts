import { setMaxListeners } from 'node:events';
import { detached, type Logger } from '@tenon/core';
import { TenonError, type Span } from '@tenon/core/kit';
import type { Courier } from './courier.js';
import { deliver, type Policy } from './deliver.js';
import type { UnsentMailHandler } from './keys.js';
import type { Prepared } from './message/prepare.js';
import { deliverySpan } from './observe.js';
import type { Settings } from './settings.js';
import { backOff } from './timing.js';
import { reportUnsent } from './unsent.js';

export interface QueueContext {
  readonly name: string;
  readonly settings: Settings;
  readonly logger: Logger;
  readonly onUnsent: readonly UnsentMailHandler[];
}

/** The messages that are sent in the background. */
export class Queue {
  readonly #hurry = new AbortController();
  #count = 0;
  #size = 0;

  constructor(
    private readonly context: QueueContext,
    private readonly courier: Courier,
    /** Aborted when the mailer gives up on all that is left. */
    private readonly closed: AbortSignal,
  ) {
    setMaxListeners(0, this.#hurry.signal);
  }

  /** Throws if there is no room. Otherwise resolves once the message is sent or reported. */
  add(mail: Prepared): Promise<void> {
    const { name, settings } = this.context;
    const { max, maxSize } = settings.queue;
    if (this.#count >= max || this.#size + mail.size > maxSize) {
      const limit =
        this.#count >= max ? `${max} messages (queue.max)` : `${maxSize} bytes (queue.maxSize)`;
      throw new TenonError('MAIL_QUEUE_FULL', `${name} cannot queue more than ${limit}.`);
    }
    this.#count++;
    this.#size += mail.size;
    // The delivery outlives its caller's scope and transaction, but stays in its trace.
    const span = deliverySpan(name, mail);
    return detached(() =>
      this.#send(mail, span).finally(() => {
        this.#count--;
        this.#size -= mail.size;
      }),
    );
  }

  /** Cuts long waits short, since the process is about to end. */
  hurry(): void {
    this.#hurry.abort();
  }

  async #send(mail: Prepared, span: Span | undefined): Promise<void> {
    const { name, settings } = this.context;
    const { closed } = this;
    const hurry = this.#hurry.signal;
    const policy: Policy = {
      attempts: settings.queue.attempts,
      // A message that waits to be tried again holds no slot, and so holds up no other.
      attempt: (to) => this.courier.attemptInTurn(mail, to, closed),
      async pause(failures) {
        if (hurry.aborted) return backOff(settings.retry, 1, closed);
        await backOff(settings.retry, failures, hurry);
        return true;
      },
    };
    const { result, error } = await deliver(mail, name, policy, span);
    if (!error) return;
    const { message, messageId } = mail;
    const unsent = { mailer: name, messageId, message, recipients: result.rejected, error };
    await reportUnsent(this.context, unsent, closed);
  }
}
