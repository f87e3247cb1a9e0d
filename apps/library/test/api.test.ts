import { Mailer, Outbox } from '@tenon/mail';
import { assertWiring } from '@tenon/testing';
import { appTest } from '@tenon/testing/vitest';
import { expect, it } from 'vitest';
import { api, PNG, root } from './support.js';

const test = appTest({ root, scope: 'file' });
const addBook = (app, title, author = 'Anonymous') => api(app, '/books', { title, author });
const addCustomer = (app) =>
  api(app, '/customers', { name: 'Reader <b>', email: 'reader@example.com' });

it('is wired in every mode', () => expect(assertWiring({ root })).resolves.toBeUndefined());

test('searches and pages the first books', async ({ app }) => {
  expect(await api(app, '/books?author=AUSTEN&title=&pageSize=1&page=2')).toMatchObject({
    total: 2,
    page: 2,
    items: [{ title: 'Pride and Prejudice', available: true }],
  });
  for (const text of ['%', '_', "' or 1=1 --"])
    expect((await api(app, `/books?title=${encodeURIComponent(text)}`)).total).toBe(0);
});

test('creates records, and a cached search sees them at once', async ({ app }) => {
  expect((await api(app, '/books?title=Beowulf')).total).toBe(0);
  const [book, customer] = [await addBook(app, ' Beowulf '), await addCustomer(app)];
  expect([book.status, book.title, customer.status]).toEqual([201, 'Beowulf', 201]);
  expect((await api(app, '/books?title=Beowulf')).total).toBe(1);
  expect(await api(app, `/books/${book.id}`)).toEqual({ ...book, status: 200 });
  expect(await api(app, `/customers/${customer.id}`)).toEqual({ ...customer, status: 200 });
});

test.for([
  ['/books', { author: 'A' }, 'title'],
  ['/books', { title: 'a\0b', author: 'A' }, 'title'],
  ['/customers', { name: 'A', email: 'no' }, 'email'],
  ['/books/1/checkout', { customerId: 'one' }, 'customerId'],
  ['/books?page=0', undefined, 'page'],
  ['/books/abc', undefined, 'id'],
])('names the bad field of %s', async ([path, body, field], { app }) => {
  const { status, fields } = await api(app, path, body);
  expect([status, Object.keys(fields)]).toEqual([400, [field]]);
});

test.for([
  ['/books/99999999999'],
  ['/customers/999'],
  ['/books/999/checkin', {}],
  ['/books/1/checkout', { customerId: 999 }],
  ['/books/1/cover'],
])('answers 404 for %s', async ([path, body], { app }) => {
  expect((await api(app, path, body)).status).toBe(404);
});

test('lends a book to one of 50 at once, mails one receipt, and takes it back', async ({ app }) => {
  const [book, customer] = [await addBook(app, 'The Odyssey', 'Homer'), await addCustomer(app)];
  const tries = await Promise.all(
    Array.from({ length: 50 }, () =>
      api(app, `/books/${book.id}/checkout`, { customerId: customer.id }),
    ),
  );
  expect(tries.map(({ status }) => status).sort()).toEqual([200, ...Array(49).fill(409)]);
  expect((await api(app, '/books?author=Homer')).items).toMatchObject([
    { available: false, customerId: customer.id },
  ]);

  await app.get(Mailer).flush();
  expect(app.get(Outbox).messages).toMatchObject([
    {
      to: ['reader@example.com'],
      subject: 'You borrowed “The Odyssey”',
      html: expect.stringContaining('Reader &lt;b&gt;'),
    },
  ]);

  expect(await api(app, `/books/${book.id}/checkin`, {})).toMatchObject({
    status: 200,
    available: true,
  });
  expect((await api(app, `/books/${book.id}/checkin`, {})).status).toBe(409);
  expect((await (await app.fetch('/api/reports/authors')).json())[0]).toEqual({
    author: 'Homer',
    books: 1,
    loans: 1,
  });
});

test('takes an empty JSON body as no body', async ({ app }) => {
  const post = async (path, body) => {
    const headers = { 'content-type': 'application/json' };
    return (await app.fetch(`/api${path}`, { method: 'POST', headers, body })).status;
  };
  const [book, customer] = [await addBook(app, 'Emma'), await addCustomer(app)];
  await api(app, `/books/${book.id}/checkout`, { customerId: customer.id });
  expect(await post(`/books/${book.id}/checkin`)).toBe(200);
  expect([await post('/books'), await post('/books', '{')]).toEqual([400, 400]);
});

test('keeps a cover, if it really is an image', async ({ app }) => {
  const put = async (body) =>
    (
      await app.fetch('/api/books/2/cover', {
        method: 'PUT',
        headers: { 'content-type': 'image/png' },
        body,
      })
    ).status;
  expect([
    await put(PNG),
    await put('<svg onload="x()">'),
    await put(Buffer.alloc(3_000_000)),
  ]).toEqual([200, 415, 413]);
  const cover = await app.fetch('/api/books/2/cover');
  expect([cover.headers.get('content-type'), Buffer.from(await cover.arrayBuffer())]).toEqual([
    'image/png',
    PNG,
  ]);
});
