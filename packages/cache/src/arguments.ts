import { parseDuration, TenonError } from '@tenon/core/kit';
import type { LoadOptions } from './cache.js';
import type { Settings } from './settings.js';
import type { EntryTerms } from './store.js';

// As long as the longest URL that Node accepts by default.
const MAX_NAME = 16_384;
const MAX_TAGS = 100;
const CENTURY = 100 * 365 * 86_400_000;
// Half a surrogate pair has no UTF-8 form, so two such keys would be one key in a store.
const BROKEN_TEXT = /\p{Surrogate}/u;
export const NO_TAGS: readonly string[] = Object.freeze([]);

/** The options of one call, checked, over the cache's settings. `ttl` covers the stale time too. */
export interface Plan extends EntryTerms {
  readonly freshFor: number;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: number;
  readonly lock: boolean;
}

/** Names a key or a tag in a message. */
export const quote = (name: string): string =>
  JSON.stringify(name.length > 80 ? `${name.slice(0, 80)}…` : name);

export class Arguments {
  // Callers repeat a few durations, on every hit.
  readonly #durations = new Map<unknown, number>();

  constructor(
    private readonly cache: string,
    private readonly settings: Settings,
  ) {}

  name(kind: 'key' | 'tag', name: unknown): void {
    if (typeof name !== 'string') this.refuse(`a ${kind} must be text, not ${typeof name}`);
    if (!name || name.length > MAX_NAME)
      this.refuse(`a ${kind} must have 1 to ${MAX_NAME} characters, not ${name.length}`);
    if (BROKEN_TEXT.test(name)) this.refuse(`the ${kind} ${quote(name)} is not valid Unicode`);
  }

  plan(options: LoadOptions = {}): Plan {
    if (typeof options !== 'object' || !options)
      this.refuse(`the options must be an object, such as { ttl: '5m' }`);
    const freshFor = this.#duration('ttl', options.ttl);
    const revalidate = this.#duration('staleWhileRevalidate', options.staleWhileRevalidate);
    const staleIfError = this.#duration('staleIfError', options.staleIfError);
    return {
      ttl: freshFor + Math.max(revalidate, staleIfError),
      tags: this.#tags(options.tags),
      freshFor,
      staleWhileRevalidate: revalidate,
      staleIfError,
      lock: options.lock ?? this.settings.lock,
    };
  }

  refuse(reason: string): never {
    throw new TenonError('CACHE_INVALID_ARGUMENT', `${this.cache}: ${reason}.`);
  }

  #tags(tags: unknown): readonly string[] {
    if (tags === undefined) return NO_TAGS;
    if (!Array.isArray(tags) || tags.length > MAX_TAGS)
      this.refuse(`tags must be a list of at most ${MAX_TAGS} names`);
    for (const tag of tags) this.name('tag', tag);
    return tags.slice() as string[];
  }

  #duration(
    option: 'ttl' | 'staleWhileRevalidate' | 'staleIfError',
    given: number | string = this.settings[option],
  ): number {
    if (given === 0) return 0;
    let ms = this.#durations.get(given);
    if (ms === undefined) {
      ms = Math.min(Math.ceil(parseDuration(given, `${this.cache}: ${option}`)), CENTURY);
      if (this.#durations.size < 100) this.#durations.set(given, ms);
    }
    return ms;
  }
}
