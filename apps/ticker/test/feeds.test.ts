import { withTestApp } from '@tenon/testing';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { parseHeadlines } from '../dist/parse.js';
import { edition, root } from './support.js';

const sample = (file) => readFileSync(new URL(`feeds/${file}`, root), 'utf8');
const parse = (text, encoding?) => parseHeadlines(Buffer.from(text, encoding), 'a.feed');
const rss = (items) => `<rss version="2.0"><channel><title>A</title>${items}</channel></rss>`;

it.each(['local.rss', 'science.atom', 'sport.json'])('reads %s however it was saved', (file) => {
  const clean = parse(sample(file));
  const windows = `\ufeff${sample(file).replaceAll('\n', '\r\n')}`;
  expect(clean.length).toBeGreaterThan(2);
  expect([parse(windows), parse(windows, 'utf16le')]).toEqual([clean, clean]);
});

it('follows a declared code page, and does not guess at one', () => {
  const declared = sample('local.rss').replace('UTF-8', 'ISO-8859-1');
  expect(parse(declared, 'latin1')[2].title).toBe('Café & bookshop to share the old tram depot');
  expect(() => parse(sample('local.rss'), 'latin1')).toThrow(/a\.feed:\d+ is not UTF-8/);
});

it('drops a link that is not HTTP, a date that is not one, and an item with no title', () => {
  const item = '<title>B</title><link>javascript:alert(1)</link><pubDate>soon</pubDate>';
  expect(parse(rss(`<item>${item}</item><item><link>https://example.com</link></item>`))).toEqual([
    { title: 'B', link: null, published: null },
  ]);
});

it.each(['', '<html>Not found</html>', rss('<a>'.repeat(100_000))])(
  'refuses non-feed %$',
  (text) => {
    expect(() => parse(text)).toThrow('a.feed is not a feed');
  },
);

it('fetches a URL from the config, and refuses an error or a huge feed', async () => {
  const bodies = { '/ok': sample('local.rss'), '/huge': sample('local.rss').padEnd(3e6) };
  const server = createServer(({ url }, response) => {
    response
      .writeHead(bodies[url] ? 200 : 500, { connection: 'close' })
      .end(bodies[url] ?? bodies['/ok']);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const at = (path) => ({ feed: `http://127.0.0.1:${server.address().port}${path}` });
  const config = { local: at('/ok'), science: at('/huge'), sport: at('/broken') };
  expect(await withTestApp({ root, config }, edition)).toMatchObject({
    headlines: { length: 4 },
    unavailable: ['science', 'sport'],
  });
});
