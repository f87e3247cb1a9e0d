import type { Logger } from '@tenon/core';
import { messageOf, scrub, TenonError, withDeadline } from '@tenon/core/kit';
import type { Settings } from './settings.js';
import type { Answer, CacheSpace, StoredEntry } from './store.js';

/** The store failed, and the cache goes on without it. */
export const DOWN: unique symbol = Symbol('DOWN');
export type Down = typeof DOWN;

const QUIET_MS = 10_000;

const noAnswer = (ms: number): Error => new Error(`no answer within ${ms} ms`);

/** A cache's calls to its store: their deadlines, and what a failure means. */
export class StoreLink {
  #warnedAt = -Infinity;
  #failures = 0;

  constructor(
    readonly space: CacheSpace,
    private readonly name: string,
    private readonly settings: Settings,
    private readonly logger: Logger,
  ) {}

  read(key: string, tags: readonly string[]): Answer<StoredEntry | undefined | Down> {
    return this.attempt(() => this.space.read(key, tags));
  }

  /** A call that the cache can do without. `undo` gets an answer that came too late. */
  attempt<T>(call: () => Answer<T>, undo?: (late: T) => unknown): Answer<T | Down> {
    let answer: Answer<T>;
    try {
      answer = call();
    } catch (cause) {
      return this.#goOn(cause);
    }
    return answer instanceof Promise ? this.#inTime<T>(answer, undo) : answer;
  }

  /** Not `withDeadline`, as an answer that is a little late may still count. */
  #inTime<T>(pending: Promise<T>, undo?: (late: T) => unknown): Promise<T | Down> {
    const { readTimeout } = this.settings;
    return new Promise((resolve) => {
      let ended = false;
      const end = (result: T | Promise<Down>): void => {
        ended = true;
        clearTimeout(timer);
        resolve(result);
      };
      const fail = (cause: unknown): void => {
        if (ended) return;
        if (undo) pending.then(undo).catch(() => {});
        end(Promise.resolve().then(() => this.#goOn(cause)));
      };
      // After a busy spell timers run before sockets are read, and the answer may be waiting there.
      const timer = setTimeout(() => setImmediate(fail, noAnswer(readTimeout)), readTimeout);
      pending.then(end, fail);
    });
  }

  /** A call that must not fail in silence, since old data would live on. */
  async demand(what: string, call: () => unknown, ms = this.settings.writeTimeout): Promise<void> {
    try {
      const answer = call();
      if (answer instanceof Promise) await withDeadline(answer, ms, () => noAnswer(ms));
    } catch (cause) {
      throw this.#unavailable(what, cause);
    }
  }

  #unavailable(what: string, cause: unknown): TenonError {
    const message = `${this.name} could not ${what}: ${scrub(messageOf(cause))}`;
    return new TenonError('CACHE_UNAVAILABLE', message, { cause });
  }

  #goOn(cause: unknown): Down {
    if (!this.settings.fallback) throw this.#unavailable('use its store', cause);
    this.#failures++;
    // An outage fails every call, and a line for each would drown the log.
    if (performance.now() - this.#warnedAt > QUIET_MS) {
      this.logger.warn(
        { cache: this.name, code: 'CACHE_UNAVAILABLE', failures: this.#failures },
        `${this.name} is going on without its store: ${scrub(messageOf(cause))}`,
      );
      this.#warnedAt = performance.now();
      this.#failures = 0;
    }
    return DOWN;
  }
}
