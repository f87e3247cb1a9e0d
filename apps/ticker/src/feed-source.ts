import { createReadStream } from 'node:fs';
import { assisted, Logger } from '@tenon/core';
import { TenonError } from '@tenon/core/kit';
import { parseHeadlines } from './parse.js';
import type { Headline, Source } from './source.js';

const MAX_BYTES = 2 * 1024 * 1024;

export class FeedSource implements Source {
  // The desk gives the first three, and the injector the rest.
  static inject = [assisted<string>(), assisted<string>(), assisted<string>(), Logger] as const;

  constructor(
    readonly name: string,
    readonly title: string,
    private readonly location: string,
    private readonly logger: Logger,
  ) {}

  async read(signal: AbortSignal): Promise<Headline[]> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of await this.#open(signal)) {
      size += chunk.length;
      if (size > MAX_BYTES) throw new TenonError('FEED_TOO_LARGE', 'The feed is over 2 MiB.');
      chunks.push(chunk);
    }
    const headlines = parseHeadlines(Buffer.concat(chunks), `${this.name}.feed`);
    this.logger.info(`Read ${headlines.length} headlines from ${this.name}`);
    return headlines;
  }

  async #open(signal: AbortSignal): Promise<AsyncIterable<Uint8Array>> {
    if (!/^https?:/.test(this.location)) return createReadStream(this.location, { signal });
    const response = await fetch(this.location, { signal });
    if (response.ok && response.body) return response.body;
    await response.body?.cancel();
    throw new TenonError('FEED_REFUSED', `The feed's server answered ${response.status}.`);
  }
}
