import { Database, PgPool, sql } from '@tenon/sql';
import { Telemetry } from '@tenon/telemetry';
import { until } from '@tenon-tools/test-servers';
import { startReceiver } from '@tenon-tools/test-servers/otlp';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { PRIVATE, startShop, treeOf } from './shop.js';

const [TRACE, CALLER] = ['4bf92f3577b34da6a3ce929d0e0e4736', '00f067aa0ba902b7'];
let collector, upstream, shop;
const named = (name) => collector.spans.filter((span) => span.name === name);
const flush = () => shop.app.get(Telemetry).flush();

beforeAll(async () => {
  vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', 'http/json');
  [collector, upstream] = [await startReceiver(), await startReceiver()];
  shop = await startShop(upstream.url, { endpoint: collector.url });
  const headers = {
    traceparent: `00-${TRACE}-${CALLER}-01`,
    baggage: 'plan=gold',
    cookie: PRIVATE,
    'x-request-id': PRIVATE,
  };
  await fetch(`${shop.url}/shops/${PRIVATE}/orders?item=${PRIVATE}`, { method: 'POST', headers });
  await until(() => flush().then(() => named('process default').length), 'the job');
});
afterAll(() => Promise.all([shop.app.stop(), collector.stop(), upstream.stop()]));

test('one trace runs from a traceparent through a job to an outbound call', () => {
  const trace = collector.spans.filter(({ traceId }) => traceId === TRACE);
  expect(treeOf(trace, CALLER).sort()).toEqual(
    [
      'POST /shops/:shop/orders',
      '  Checkout.order',
      '    transaction',
      '      INSERT orders',
      '      send default',
      '        process default',
      '          GET',
      '    getOrSet cache.default',
      '      load cache.default',
      '        orders.count',
      '          SELECT orders',
      '    getOrSet cache.default',
      '    put storage.default',
      '    send mail.default',
      '    pricing',
    ].sort(),
  );
  expect(upstream.requests[0].headers).toMatchObject({
    traceparent: `00-${TRACE}-${named('GET')[0].spanId}-01`,
    baggage: 'plan=gold',
  });
});

test('spans have the kinds and attributes of the conventions', () => {
  expect(named('POST /shops/:shop/orders')[0]).toMatchObject({
    kind: 2,
    resource: { 'service.name': 'shop', 'service.version': '1.2.3' },
    attributes: {
      'http.request.method': 'POST',
      'http.route': '/shops/:shop/orders',
      'http.response.status_code': 200,
      'url.scheme': 'http',
    },
  });
  expect(named('INSERT orders')[0]).toMatchObject({
    kind: 3,
    attributes: {
      'db.system.name': 'postgresql',
      'db.operation.name': 'INSERT',
      'db.query.text': 'insert into orders (item) values ($1)',
    },
  });
  expect(named('GET')[0].attributes['server.address']).toBe('127.0.0.1');
  expect([named('send default')[0].kind, named('process default')[0].kind]).toEqual([4, 5]);
  const results = named('getOrSet cache.default').map(
    (span) => span.attributes['tenon.cache.result'],
  );
  expect(results).toEqual(['miss', 'hit']);
});

test('the lines of a request, of its access log and of its job carry the trace', () => {
  for (const message of ['ordered', `POST /shops/${PRIVATE}/orders`, 'shipped'])
    expect(shop.lines.find((line) => line.message === message).trace_id).toBe(TRACE);
  expect(shop.lines.find(({ message }) => message.startsWith('Ready')).trace_id).toBeUndefined();
});

test('the start-up is one trace, and polls and health checks are none', async () => {
  await fetch(`${shop.url}/health/ready`);
  await flush();
  const [start] = named('start');
  expect(treeOf(collector.spans, start.spanId)).toContain('start HttpRoutes');
  const others = collector.spans.filter(({ traceId }) => ![TRACE, start.traceId].includes(traceId));
  expect(others.map(({ name }) => name)).toEqual([]);
});

test('a failure has its code, and a 404 is no failure', async () => {
  await Promise.all([fetch(`${shop.url}/broken`), fetch(`${shop.url}/nowhere`)]);
  await until(
    () => flush().then(() => named('GET /broken').length && named('GET').length > 1),
    'spans',
  );
  const [request] = named('GET /broken');
  expect(request).toMatchObject({ status: { code: 2 }, attributes: { 'error.type': '500' } });
  const statement = collector.spans.find(({ parentSpanId }) => parentSpanId === request.spanId);
  expect(statement.attributes['error.type']).toMatch(/^SQL_/);
  expect(named('GET').find(({ kind }) => kind === 2).status.code).toBe(0);
});

test("streams, transactions by hand and other libraries' statements are traced", async () => {
  const { app } = shop;
  const db = app.get(Database);
  const id = await app.get(Telemetry).tracer.startActiveSpan('own', async (span) => {
    const transaction = await db.begin();
    await transaction.run(async () => {
      for await (const row of db.stream(sql`select item from orders`))
        expect(row.item).toBe(PRIVATE);
      await app.get(PgPool).query(`update orders set item = '${PRIVATE}' -- ${PRIVATE}`);
    });
    await transaction.rollback();
    span.end();
    return span.spanContext().spanId;
  });
  await flush();
  expect(treeOf(collector.spans, id).sort()).toEqual([
    '  SELECT orders',
    '  UPDATE orders',
    'transaction',
  ]);
});

test('no value, key, address, body or query reaches the collector', async () => {
  await shop.app.stop();
  const paths = new Set(collector.requests.map(({ path }) => path));
  expect(paths).toEqual(new Set(['/v1/traces', '/v1/metrics']));
  expect(collector.requests.map(({ body }) => String(body)).join()).not.toContain(PRIVATE);
});
