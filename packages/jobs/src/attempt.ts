import type { RunContext } from './kind.js';

/** The context of one attempt. Few handlers read the signal, which is slow to make. */
export class Attempt implements RunContext {
  readonly id: string;
  readonly attempt: number;
  readonly attempts: RunContext['attempts'];
  readonly deaths: RunContext['deaths'];
  readonly save: RunContext['save'];
  /** Why it was first aborted. */
  reason: Error | undefined;
  #controller: AbortController | undefined;

  constructor(given: Omit<RunContext, 'signal'>) {
    this.id = given.id;
    this.attempt = given.attempt;
    this.attempts = given.attempts;
    this.deaths = given.deaths;
    this.save = given.save;
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  abort(why: Error): void {
    (this.#controller ??= new AbortController()).abort((this.reason ??= why));
  }
}
