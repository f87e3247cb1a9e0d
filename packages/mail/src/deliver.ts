import { TenonError } from '@tenon/core/kit';
import type { Attempt } from './courier.js';
import type { SendResult } from './mailer.js';
import type { Prepared } from './message/prepare.js';

export interface Policy {
  readonly attempts: number;
  attempt(to: string[]): Promise<Attempt>;
  /** Waits after that many failures. Tells whether to go on. */
  pause(failures: number): Promise<boolean>;
}

export interface Delivery {
  readonly result: SendResult;
  /** Set if anyone did not get the message. */
  readonly error: TenonError | undefined;
}

/** Tries until each recipient is accepted or refused for good. Nobody is sent the message twice. */
export async function deliver(mail: Prepared, name: string, policy: Policy): Promise<Delivery> {
  const accepted: string[] = [];
  const reasons = new Map<string, string>();
  let pending = mail.recipients;
  let last: Attempt;

  for (let tries = 1; ; tries++) {
    last = await policy.attempt(pending);
    const { refusals, failure } = last;
    accepted.push(...last.accepted);
    for (const address of pending) reasons.delete(address);
    for (const { address, reason } of refusals) reasons.set(address, reason);
    if (failure && !refusals.length) {
      for (const address of pending) reasons.set(address, failure.error.message);
      if (!failure.temporary) break;
    } else {
      pending = refusals.filter(({ temporary }) => temporary).map(({ address }) => address);
    }
    if (!pending.length || tries >= policy.attempts || !(await policy.pause(tries))) break;
  }

  const rejected = [...reasons.keys()];
  const result = {
    messageId: mail.messageId,
    accepted,
    rejected,
    reasons: Object.fromEntries(reasons),
  };
  if (!rejected.length) return { result, error: undefined };
  if (last.failure && !last.refusals.length) return { result, error: last.failure.error };

  const shown = [...reasons].slice(0, 10).map(([address, reason]) => `${address} (${reason})`);
  const more = rejected.length - shown.length;
  const message = `${name} cannot send to ${shown.join(', ')}${more ? ` and ${more} more` : ''}.`;
  const code = pending.length ? 'MAIL_DEFERRED' : 'MAIL_REJECTED';
  return { result, error: new TenonError(code, message, { cause: last.failure?.error.cause }) };
}
