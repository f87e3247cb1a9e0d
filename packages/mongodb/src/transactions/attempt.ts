import { Ambient, SerialQueue, TenonError } from '@tenon/core/kit';
import { MongoServerError, type ClientSession } from 'mongodb';
import { causesOf, hasLabel, isOutage, MAX_TIME_EXPIRED, serverCode } from '../errors.js';

const turn = new Ambient<Attempt>();

/** The server ends a transaction at its first error, and then calls each command transient. */
function isFatal(error: unknown): boolean {
  const cause = error instanceof TenonError ? error.cause : error;
  if (cause instanceof MongoServerError || isOutage(cause)) return true;
  return hasLabel(error, 'TransientTransactionError');
}

/** One run of a transaction's function. */
export class Attempt {
  readonly afterCommit: (() => unknown)[] = [];
  /** What makes a commit wrong, even though the caller may have caught it. */
  doom: { readonly error: unknown } | undefined;
  open = true;
  private readonly queue = new SerialQueue();

  constructor(
    private readonly name: string,
    private readonly session: ClientSession,
  ) {}

  checkOpen(): void {
    if (this.open) return;
    const message =
      `${this.name}: this call began in a transaction that has ended. ` +
      'Await it there, or run it in detached().';
    throw new TenonError('MONGODB_TRANSACTION_ENDED', message);
  }

  /** A session takes one command at a time, so calls that are made together queue up. */
  async use<T>(fn: (session: ClientSession) => PromiseLike<T>): Promise<T> {
    this.checkOpen();
    if (turn.get() === this) return fn(this.session);
    return this.queue.run(async () => {
      this.checkUsable();
      try {
        return await turn.run(this, () => fn(this.session));
      } catch (error) {
        if (isFatal(error)) this.doom ??= { error };
        throw error;
      }
    });
  }

  /** Refuses further calls, and waits for those already made. */
  async end(): Promise<void> {
    this.open = false;
    await this.queue.run(() => {});
  }

  /** Whether the function failed with `error` because a step of its own met an outage. */
  metOutage(error: unknown): boolean {
    const own = causesOf(this.doom?.error);
    return causesOf(error).some(
      (one) => own.includes(one) && isOutage(one) && serverCode(one) !== MAX_TIME_EXPIRED,
    );
  }

  checkUsable(): void {
    if (!this.doom) return;
    const message = `${this.name}: the transaction is rolled back, since a step of it failed.`;
    throw new TenonError('MONGODB_ROLLED_BACK', message, { cause: this.doom.error });
  }
}
