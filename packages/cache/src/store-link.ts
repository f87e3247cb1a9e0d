import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from '@tenon/core';
import { messageOf, scrub, TenonError, withDeadline } from '@tenon/core/kit';
import type { Settings } from './settings.js';
import type { Answer, CacheSpace, StoredEntry } from './store.js';

/** The store failed, and the cache goes on without it. */
export const DOWN: unique symbol = Symbol('DOWN');
export type Down = typeof DOWN;

const QUIET_MS = 10_000;

const noAnswer = (ms: number) => (): Error => new Error(`no answer within ${ms} ms`);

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
    if (!(answer instanceof Promise)) return answer;
    const pending: Promise<T> = answer;
    const { readTimeout } = this.settings;
    return withDeadline(pending, readTimeout, noAnswer(readTimeout)).catch(async (cause) => {
      // After a busy spell timers run before sockets are read, and the answer may be waiting there.
      const last = await Promise.race([pending, nextTurn(DOWN)]).catch(() => DOWN);
      if (last !== DOWN) return last as T;
      if (undo) pending.then(undo).catch(() => {});
      return this.#goOn(cause);
    });
  }

  /** A call that must not fail in silence, since old data would live on. */
  async demand(what: string, call: () => unknown, ms = this.settings.writeTimeout): Promise<void> {
    try {
      const answer = call();
      if (answer instanceof Promise) await withDeadline(answer, ms, noAnswer(ms));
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
