import { within, type WithinOptions } from './deadline.js';

/** How to prove a new client, and what to do if that fails. */
export interface FirstConnection<T> extends WithinOptions {
  /** The instance's `connectTimeout`, in milliseconds. */
  readonly timeout: number;
  /** Connects, and asks the server something. It need not heed the signal. */
  connect(signal: AbortSignal): PromiseLike<T>;
  /** Lets go of the client at once, in whatever state it is. */
  close(): unknown;
  /** The error that the user sees, with a code and with no secret. */
  explain(cause: unknown): Error;
}

/** Proves a client in time, or closes it and rejects: with the signal's reason, if that was aborted. */
export async function firstConnection<T>(steps: FirstConnection<T>): Promise<T> {
  try {
    return await within(steps.timeout, (signal) => steps.connect(signal), steps);
  } catch (cause) {
    try {
      await steps.close();
    } catch {
      // Why it could not connect matters more.
    }
    steps.signal?.throwIfAborted();
    throw steps.explain(cause);
  }
}
