import { available } from '@tenon-tools/test-servers';
import { chromium, launchChromium } from '@tenon-tools/test-servers/chromium';
import { appTest } from '@tenon/testing/vitest';
import { expect } from 'vitest';
import { api, PNG, root } from './support.js';

const test = appTest({ root, scope: 'file', listen: true });

test.skipIf(!available(chromium))(
  'adds, finds, borrows and returns a book in Chromium',
  async ({ app, onTestFinished }) => {
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const complaints = [];
    page.on('console', (message) => complaints.push(message.text()));
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    const flashes = (text) => page.getByRole('status').getByText(text).waitFor();
    const title = '<img src=x onerror=alert(1)> & "more"';

    await page.goto(app.url);
    expect(await page.locator('.books li').count()).toBe(6);
    await page.getByLabel('Title', { exact: true }).fill(title);
    await page.getByLabel('Author', { exact: true }).fill('Anonymous');
    await press('Add');
    await flashes(`Added “${title}”.`);

    await page.getByLabel('Search by title').fill('"more"');
    await press('Search');
    await page.waitForURL(/title=/);
    expect([
      await page.locator('.books li').count(),
      await page.locator('img, .flash').count(),
    ]).toEqual([1, 0]);

    await press('Borrow');
    await page
      .getByLabel('Cover')
      .setInputFiles({ name: 'cover.png', mimeType: 'image/png', buffer: PNG });
    await press('Save cover');
    await flashes('Saved the cover.');
    await page.waitForFunction(() => document.querySelector('img').naturalWidth === 1);

    await page.getByLabel('Your name').fill('Reader');
    await page.getByLabel('Email').fill('reader@example.com');
    await press('Borrow');
    await flashes('Borrowed');
    await press('Return');
    await flashes('Returned');
    expect(complaints).toEqual([]);
  },
);

test("refuses a form with no token, or with another visitor's", async ({ app }) => {
  const visit = async () => {
    const response = await app.fetch('/');
    return {
      cookie: response.headers.getSetCookie()[0].split(';')[0],
      token: /name="_csrf" value="(.*?)"/.exec(await response.text())[1],
    };
  };
  const [mine, theirs] = [await visit(), await visit()];
  const post = async (_csrf) =>
    (
      await app.fetch('/books', {
        method: 'POST',
        headers: { cookie: mine.cookie },
        body: new URLSearchParams({ title: 'Forged', author: 'A', _csrf }),
      })
    ).status;
  expect([
    await post(''),
    await post(theirs.token),
    (await api(app, '/books?title=Forged')).total,
  ]).toEqual([403, 403, 0]);
  expect(await post(mine.token)).toBe(303);
});
