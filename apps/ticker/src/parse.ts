import { decodeText, messageOf, TenonError } from '@tenon/core/kit';
import { parseFeed } from 'feedsmith';
import type { Headline } from './source.js';

type Item = [title?: string, link?: string, date?: string];

function decode(bytes: Buffer, name: string): string {
  // Feeds in an older code page are still common, and say so in their first line.
  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(
    bytes.toString('latin1', 0, 99),
  );
  return declared ? new TextDecoder(declared[1]).decode(bytes) : decodeText(bytes, name);
}

function itemsOf({ format, feed }: ReturnType<typeof parseFeed<string>>): Item[] | undefined {
  if (format === 'json') return feed.items?.map((it) => [it.title, it.url, it.date_published]);
  if (format === 'rss') return feed.items?.map((it) => [it.title, it.link, it.pubDate]);
  if (format === 'rdf') return feed.items?.map((it) => [it.title, it.link, it.dc?.dates?.[0]]);
  return feed.entries?.map(({ title, links, published, updated }) => [
    title?.value,
    links?.find(({ rel = 'alternate' }) => rel === 'alternate')?.href,
    published ?? updated,
  ]);
}

/** Reads RSS, Atom or JSON Feed. Items with no title are left out. */
export function parseHeadlines(bytes: Buffer, name: string): Headline[] {
  try {
    return (itemsOf(parseFeed(decode(bytes, name))) ?? [])
      .map(([title = '', link = '', date = '']) => ({
        title: title.replace(/\s+/g, ' ').trim(),
        // A feed is someone else's text, and a `javascript:` link would run in the page.
        link: /^https?:\/\//i.test(link) ? link : null,
        published: Number.isNaN(Date.parse(date)) ? null : new Date(date),
      }))
      .filter(({ title }) => title);
  } catch (cause) {
    throw new TenonError('FEED_INVALID', `${name} is not a feed: ${messageOf(cause)}`, { cause });
  }
}
