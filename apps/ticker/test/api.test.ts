import { assertWiring, withTestApp } from '@tenon/testing';
import { appTest } from '@tenon/testing/vitest';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { edition, root, sport } from './support.js';

const test = appTest({ root });
const scoop = { title: 'Scoop', link: null, published: new Date('2030-01-01') };

test('is wired in every mode', () => assertWiring({ root }));

test('merges the sample feeds, newest first', async ({ app }) => {
  const { headlines, unavailable } = await edition(app);
  expect([headlines.length, unavailable]).toEqual([11, []]);
  expect(headlines.slice(0, 3).map(({ source }) => source)).toEqual(['local', 'science', 'sport']);
  expect(headlines[1]).toEqual({
    source: 'science',
    title: 'Seagrass is back in the estuary, a survey finds',
    link: 'https://example.com/science/seagrass',
    published: '2026-10-12T08:10:00.000Z',
  });
});

test('picks a source by its name, and by nothing else', async ({ app }) => {
  expect((await edition(app, '?source=science')).headlines).toHaveLength(3);
  expect((await app.fetch('/api/headlines?source=feeds/local.rss')).status).toBe(400);
});

test('swaps one source with an override, and reads it once for many requests', () => {
  const read = vi.fn(async () => [scoop]);
  return withTestApp({ root, overrides: [sport(read)] }, async (app) => {
    await Promise.all([edition(app), edition(app)]);
    const { headlines } = await edition(app);
    expect([headlines.length, headlines[0].title]).toEqual([8, 'Scoop']);
    expect(read).toHaveBeenCalledOnce();
  });
});

test('serves the rest while a source fails, then keeps its old headlines', () => {
  const read = vi.fn().mockRejectedValue(new Error('down'));
  const config = { cache: { default: { ttl: 1, staleWhileRevalidate: 0 } } };
  return withTestApp({ root, config, overrides: [sport(read)] }, async (app) => {
    expect(await edition(app)).toMatchObject({ unavailable: ['sport'], headlines: { length: 7 } });
    read.mockResolvedValueOnce([scoop]);
    await edition(app);
    await sleep(5);
    expect(await edition(app)).toMatchObject({ unavailable: [], headlines: { length: 8 } });
    expect(read).toHaveBeenCalledTimes(3);
  });
});
