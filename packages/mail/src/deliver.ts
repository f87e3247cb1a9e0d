import { inSpan, TenonError } from '@tenon/core/kit';
import type { Attempt } from './courier.js';
import type { Failure } from './failure.js';
import type { SendResult } from './mailer.js';
import type { Prepared } from './message/prepare.js';
import { spellingsOf } from './message/envelope.js';
import { deliverySpan } from './observe.js';

export interface Policy {
  readonly attempts: number;
  attempt(to: string[]): Promise<Attempt>;
  /** Waits after that many failures. Tells whether to go on. */
  pause(failures: number): Promise<boolean>;
  /** Hears who has got the message so far, and who may have, before a further transaction begins. */
  progress?(accepted: string[], unknown: string[], error: TenonError | undefined): Promise<void>;
}

export interface Delivery {
  readonly result: SendResult;
  /** Set if anyone did not get the message. */
  readonly error: TenonError | undefined;
  /** Those of the rejected whom a later attempt may reach. */
  readonly deferred: string[];
  /** The error of the other rejected, if there are any. */
  readonly finalError: TenonError | undefined;
}

/** Why a mailbox has not got the message. */
interface Miss {
  readonly reason: string;
  readonly temporary: boolean;
  /** Set if its whole transaction failed. */
  readonly failure?: Failure;
  readonly cause?: unknown;
}

// RFC 5321, 4.5.3.1.8: a server must take this many recipients in one transaction.
const SURE_LIMIT = 100;
const TOO_MANY = /\b[45]\.5\.3\b|too many recipients|recipient count exceeds/i;

/** RFC 5321, 4.5.3.1.10: the answer is 452, or 552 from an old server. Both also mean a full disk. */
const isOverLimit = (reason: string): boolean =>
  TOO_MANY.test(reason) || /^[45]52\b(?![ -][45]\.[23]\.)/.test(reason);

const isUnknown = (error?: TenonError): boolean => error?.code === 'MAIL_OUTCOME_UNKNOWN';

/** One message on its way, in as many transactions as the server's limit on recipients calls for. */
class Rounds {
  readonly accepted = new Set<string>();
  readonly misses = new Map<string, Miss>();
  #limit = Infinity;

  constructor(private readonly attempt: Policy['attempt']) {}

  /** Tries each mailbox once. Tells whether an outage cut it short after it had reached some. */
  async run(mailboxes: readonly string[]): Promise<boolean> {
    const waiting = [...mailboxes];
    const before = this.accepted.size;
    while (waiting.length) {
      const batch = waiting.splice(0, this.#limit);
      const attempt = await this.attempt(batch);
      const { failure, refusals } = attempt;
      if (!failure || refusals.length) {
        waiting.unshift(...this.#settle(batch, attempt));
        continue;
      }
      const { error, temporary } = failure;
      const unknown = isUnknown(error);
      // Some servers take every recipient, and then refuse the message for their number.
      if (batch.length > 1 && !unknown && TOO_MANY.test(error.message)) {
        this.#limit = Math.ceil(batch.length / 2);
        waiting.unshift(...batch);
        continue;
      }
      // What is left has not been sent, and the next transaction may fare better.
      if (!unknown && error.code !== 'MAIL_REJECTED') batch.push(...waiting.splice(0));
      for (const one of batch) this.misses.set(one, { reason: error.message, temporary, failure });
      if (!temporary) continue;
      // Others hang up on a client that goes far past their limit.
      if (attempt.limited) this.#limit = Math.min(this.#limit, SURE_LIMIT);
      return this.accepted.size > before;
    }
    return false;
  }

  /** Records the server's answers, and gives the mailboxes for which it only had no room. */
  #settle(batch: string[], { accepted, refusals, failure }: Attempt): string[] {
    const cause = failure?.error.cause;
    if (failure) {
      const { error, temporary } = failure;
      for (const one of batch) this.misses.set(one, { reason: error.message, temporary, failure });
    }
    for (const { address, reason, temporary } of refusals)
      this.misses.set(address, { reason, temporary, cause });
    for (const address of accepted) {
      this.accepted.add(address);
      this.misses.delete(address);
    }
    const over = refusals.filter(({ reason }) => isOverLimit(reason)).map(({ address }) => address);
    if (!over.length || over.length === batch.length) return [];
    // Only a refusal of the last one shows where the limit lies.
    if (over.includes(batch.at(-1)!)) this.#limit = batch.length - over.length;
    return over;
  }
}

function errorOf(name: string, misses: [address: string, Miss][]): TenonError | undefined {
  if (!misses.length) return undefined;
  const failures = misses.flatMap(([, { failure }]) => failure?.error ?? []);
  const whole = failures.find(isUnknown) ?? failures.at(-1);
  if (whole) return whole;
  const shown = misses.slice(0, 10).map(([address, { reason }]) => `${address} (${reason})`);
  const more = misses.length - shown.length;
  const message = `${name} cannot send to ${shown.join(', ')}${more ? ` and ${more} more` : ''}.`;
  const code = misses.some(([, { temporary }]) => temporary) ? 'MAIL_DEFERRED' : 'MAIL_REJECTED';
  return new TenonError(code, message, { cause: misses.at(-1)![1].cause });
}

/** Tries until each recipient is accepted or refused for good. Nobody is sent the message twice. */
export function deliver(
  mail: Prepared,
  name: string,
  policy: Policy,
  span = deliverySpan(name, mail),
): Promise<Delivery> {
  return inSpan(span, async () => {
    const delivery = await deliverAll(mail, name, policy);
    span?.end(delivery.error);
    return delivery;
  });
}

async function deliverAll(mail: Prepared, name: string, policy: Policy): Promise<Delivery> {
  const spellings = spellingsOf(mail.recipients);
  const accepted = (): string[] => [...rounds.accepted].flatMap((one) => spellings.get(one)!);
  const missed = (): [string, Miss][] =>
    [...spellings].flatMap(([mailbox, given]) => {
      const miss = rounds.misses.get(mailbox);
      return miss ? given.map((address): [string, Miss] => [address, miss]) : [];
    });
  const rounds: Rounds = new Rounds(async (to) => {
    const unknown = missed().filter(([, { failure }]) => isUnknown(failure?.error));
    const addresses = unknown.map(([address]) => address);
    if (rounds.accepted.size || unknown.length)
      await policy.progress?.(accepted(), addresses, errorOf(name, unknown));
    return policy.attempt(to);
  });
  let pending = [...spellings.keys()];
  for (let failures = 1; ; failures++) {
    if (await rounds.run(pending)) failures = 1;
    pending = pending.filter((mailbox) => rounds.misses.get(mailbox)?.temporary);
    if (!pending.length || failures >= policy.attempts || !(await policy.pause(failures))) break;
  }

  const misses = missed();
  const result = {
    messageId: mail.messageId,
    accepted: accepted(),
    rejected: misses.map(([address]) => address),
    reasons: Object.fromEntries(misses.map(([address, { reason }]) => [address, reason])),
  };
  const deferred = misses.flatMap(([address, { temporary }]) => (temporary ? address : []));
  const final = misses.filter(([, { temporary }]) => !temporary);
  return { result, error: errorOf(name, misses), deferred, finalError: errorOf(name, final) };
}
