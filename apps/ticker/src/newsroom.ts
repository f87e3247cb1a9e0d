import { Cache } from '@tenon/cache';
import { listOf, Logger } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';
import { Source, type Headline } from './source.js';

export interface Edition {
  readonly headlines: (Headline & { source: string })[];
  /** The sources that could not be read, and had nothing in the cache. */
  readonly unavailable: string[];
}

const MAX_HEADLINES = 50;

const newest = <T extends Headline>(headlines: T[]): T[] =>
  headlines.toSorted((a, b) => Number(b.published) - Number(a.published)).slice(0, MAX_HEADLINES);

export class Newsroom {
  static inject = [listOf(Source), Cache, Logger] as const;

  constructor(
    readonly sources: Source[],
    private readonly cache: Cache,
    private readonly logger: Logger,
  ) {}

  /** The newest headlines of these sources. One that fails does not take the others with it. */
  async edition(sources: Source[]): Promise<Edition> {
    const lists = await Promise.all(sources.map((source) => this.#headlinesOf(source)));
    return {
      headlines: newest(lists.flatMap((list) => list ?? [])),
      unavailable: sources.filter((_, i) => !lists[i]).map(({ name }) => name),
    };
  }

  async #headlinesOf(source: Source): Promise<Edition['headlines'] | undefined> {
    const { name } = source;
    try {
      const headlines = await this.cache.getOrSet(`headlines:${name}`, (signal) =>
        source.read(signal).then(newest),
      );
      return headlines.map((headline) => ({ ...headline, source: name }));
    } catch (error) {
      this.logger.warn(`Cannot read ${name}: ${scrub(messageOf(error))}`);
      return undefined;
    }
  }
}
