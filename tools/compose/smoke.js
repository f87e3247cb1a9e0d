// Uses each sample app through all of its servers. Run it after `docker compose up --wait`.
import assert from 'node:assert/strict';

const [library, ticker, warehouse] = [9000, 9001, 9002].map(
  (port, i) => `http://127.0.0.1:${process.argv[2 + i] ?? port}`,
);

async function call(url, init) {
  const response = await fetch(url, init);
  assert.ok(response.ok, `${url} gave ${response.status}`);
  return response;
}
const json = async (url, body) =>
  (
    await call(
      url,
      body && {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      },
    )
  ).json();

for (const app of [library, ticker, warehouse]) await call(`${app}/health/ready`);

const book = await json(`${library}/api/books`, { title: 'Beowulf', author: 'Anonymous' });
const customer = await json(`${library}/api/customers`, {
  name: 'Reader',
  email: 'reader@example.com',
});
await json(`${library}/api/books/${book.id}/checkout`, { customerId: customer.id });
const cover = `${library}/api/books/${book.id}/cover`;
await call(cover, {
  method: 'PUT',
  headers: { 'content-type': 'image/png' },
  body: Buffer.from('\x89PNG', 'latin1'),
});
assert.equal((await (await call(cover)).arrayBuffer()).byteLength, 4);
assert.match(await (await call(library)).text(), /Beowulf/);

assert.ok((await json(`${ticker}/api/headlines`)).headlines.length > 0);
await call(ticker);

await json(`${warehouse}/warehouses`, { name: `Depot ${Date.now()}`, city: 'Leeds' });
assert.ok((await json(`${warehouse}/warehouses`)).items.length > 0);
const body = new FormData();
body.set('file', new Blob(['stock']), 'stock.txt');
const { id } = await (
  await call(`${warehouse}/warehouses/assets/upload`, { method: 'POST', body })
).json();
assert.equal(await (await call(`${warehouse}/warehouses/assets/${id}`)).text(), 'stock');

console.log('All three apps work.');
