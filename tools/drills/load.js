import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const WORKERS = 8;
const MOST_REQUESTS = 1_000_000;
const LONGEST_MS = 400_000;
const IMAGE = Buffer.concat([Buffer.from('\x89PNG', 'latin1'), Buffer.alloc(8000)]);

/** Keeps the nodes busy over keep-alive connections, and records how each request ended. */
export function startLoad(nodes) {
  const agent = new Agent({ keepAlive: true });
  const results = [];
  const acknowledged = { books: [], loans: [], covers: [] };
  const end = Date.now() + LONGEST_MS;
  let running = true;

  async function call({ port }, method, path, body) {
    const began = performance.now();
    const isImage = Buffer.isBuffer(body);
    const headers = body ? { 'content-type': isImage ? 'image/png' : 'application/json' } : {};
    const options = {
      host: '127.0.0.1',
      port,
      method,
      path: `/api${path}`,
      headers,
      agent,
      signal: AbortSignal.timeout(60_000),
    };
    const result = await new Promise((resolve, reject) => {
      const read = (response) =>
        text(response).then((answer) => resolve({ status: response.statusCode, answer }), reject);
      request(options, read)
        .on('error', reject)
        .end(isImage ? body : JSON.stringify(body));
    }).catch(({ code }) => ({ status: code }));
    results.push({
      what: `${method} ${path.replace(/\d+/g, 'N')}`,
      status: result.status,
      ms: performance.now() - began,
    });
    if (!(result.status < 500)) await sleep(20);
    return result.status < 300 && result.answer.startsWith('{')
      ? JSON.parse(result.answer)
      : undefined;
  }

  // Everyone goes for the newest book, and nobody returns it, so only one may ever get it.
  const newest = () => acknowledged.books.at(-1) ?? 1;
  const steps = [
    (node, turn) => call(node, 'GET', `/books?author=${turn % 50}`),
    async (node, turn) => {
      const book = await call(node, 'POST', '/books', {
        title: `Book ${turn}`,
        author: `Author ${turn % 50}`,
      });
      if (book) acknowledged.books.push(book.id);
    },
    async (node) => {
      const id = newest();
      const customer = await call(node, 'POST', '/customers', {
        name: 'Reader',
        email: 'reader@example.com',
      });
      if (
        customer &&
        (await call(node, 'POST', `/books/${id}/checkout`, { customerId: customer.id }))
      ) {
        acknowledged.loans.push({ book: id, customer: customer.id });
      }
    },
    async (node) => {
      const id = newest();
      if (await call(node, 'PUT', `/books/${id}/cover`, IMAGE)) acknowledged.covers.push(id);
    },
    (node) => call(node, 'GET', `/books/${acknowledged.covers.at(-1) ?? 1}/cover`),
  ];
  const workers = Array.from({ length: WORKERS }, async (_, worker) => {
    for (let turn = worker; running && results.length < MOST_REQUESTS && Date.now() < end; turn++) {
      await steps[turn % steps.length](nodes[turn % nodes.length], turn);
    }
  });

  return {
    results,
    acknowledged,
    async stop() {
      running = false;
      await Promise.all(workers);
      agent.destroy();
      const slowest = Math.round(results.reduce((most, { ms }) => Math.max(most, ms), 0));
      const byStatus = {};
      for (const { status } of results) byStatus[status] = (byStatus[status] ?? 0) + 1;
      console.log(
        `${results.length} requests, the slowest ${slowest} ms:`,
        JSON.stringify(byStatus),
      );
      return slowest;
    },
  };
}

export const isServed = ({ status }) => [200, 201, 404, 409].includes(status);
