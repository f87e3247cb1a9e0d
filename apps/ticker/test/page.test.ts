import { available } from '@tenon-tools/test-servers';
import { chromium, launchChromium } from '@tenon-tools/test-servers/chromium';
import { appTest } from '@tenon/testing/vitest';
import { expect } from 'vitest';
import { root, sport } from './support.js';

const title = '<img src=x onerror=alert(1)> & "more"';
const link = 'https://example.com/?a="><b>';
const test = appTest({
  root,
  listen: true,
  overrides: [sport(async () => [{ title, link, published: null }])],
  config: { science: { feed: 'feeds/missing.atom' } },
});

test.skipIf(!available(chromium))(
  'shows and filters headlines',
  async ({ app, onTestFinished }) => {
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 360, height: 700 } });
    const complaints = [];
    page.on('console', (message) => complaints.push(message.text()));

    await page.goto(app.url);
    expect(await page.getByRole('listitem').count()).toBe(5);
    expect(await page.getByRole('status').textContent()).toBe('Science cannot be read just now.');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);

    await page.getByRole('link', { name: 'Sport' }).click();
    await page.waitForURL(/source=sport/);
    expect(await page.locator('[aria-current=page]').textContent()).toBe('Sport');
    expect(await page.locator('h2').allTextContents()).toEqual([title]);
    expect(await page.locator('h2 a').getAttribute('href')).toBe(link);
    expect(complaints).toEqual([]);
  },
);
