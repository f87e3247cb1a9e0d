import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { metrics } from '@opentelemetry/api';
import { createApp } from '@tenon/app';
import { addGauge } from '@tenon/core/kit';
import { Database, sql } from '@tenon/sql';
import telemetryModule, { openTelemetry, Telemetry } from '@tenon/telemetry';
import { available, folderWith, until } from '@tenon-tools/test-servers';
import { lintMetrics, prometheus, startPrometheus } from '@tenon-tools/test-servers/prometheus';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { PRIVATE, Ship, startShop } from './shop.js';

let shop, url;
const scrape = async () => (await fetch(url)).text();
const samples = (page, name) => page.split('\n').filter((line) => line.startsWith(`${name}{`));
const valueOf = (page, name, label = '') =>
  Number(
    samples(page, name)
      .find((line) => line.includes(label))
      .split(' ')
      .at(-1),
  );

beforeAll(async () => {
  const jobs = { default: { store: 'db.default', work: false } };
  shop = await startShop('http://127.0.0.1:1', { metrics: { port: 0 } }, { jobs });
  url = shop.app.get(Telemetry).metricsUrl;
  await fetch(`${shop.url}/shops/7/orders?item=${PRIVATE}`, { method: 'POST' });
});
afterAll(() => shop.app.stop());

test('requests, cache hits, queues and the event loop are measured, on loopback', async () => {
  await shop.app.get(Ship).enqueue({ item: 'later' }, { delay: '1h' });
  await sleep(30);
  for (const end = performance.now() + 120; performance.now() < end;);
  await sleep(30);
  const page = await scrape();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/metrics$/);
  expect(valueOf(page, 'http_server_request_duration_seconds_count', '/shops/:shop/orders')).toBe(
    1,
  );
  expect(valueOf(page, 'tenon_cache_reads_total', '"hit"')).toBe(1);
  expect(valueOf(page, 'tenon_jobs_depth', '"waiting"')).toBe(1);
  expect(valueOf(page, 'tenon_jobs_depth', '"delayed"')).toBe(1);
  expect(valueOf(page, 'tenon_jobs_age_seconds')).toBeGreaterThan(0.15);
  expect(valueOf(page, 'nodejs_eventloop_delay_max_seconds')).toBeGreaterThan(0.1);
  expect(page).not.toContain(PRIVATE);
});

test('a pool that is held shows its use and its waits, though the queue on it cannot answer', async () => {
  const db = shop.app.get(Database);
  const held = await db.begin();
  const waiting = db.query(sql`select 1`);
  const page = await scrape();
  await held.commit();
  await waiting;
  expect(valueOf(page, 'db_client_connection_usage', '"used"')).toBe(1);
  expect(valueOf(page, 'db_client_connection_pending_requests')).toBeGreaterThan(0);
  expect(valueOf(await scrape(), 'db_client_connection_wait_time_seconds_sum')).toBeGreaterThan(1);
});

test('a client cannot add labels', async () => {
  const send = (method, path) =>
    new Promise((done) =>
      request(shop.url, { method, path }, (reply) => done(reply.resume())).end(),
    );
  for (const [i, method] of ['PURGE', 'LINK', 'MKCOL', 'GET', 'GET'].entries())
    await send(method, `/nowhere-${i}?page=${i}`);
  const lost = samples(await scrape(), 'http_server_request_duration_seconds_count')
    .filter((line) => line.includes('"404"'))
    .map((line) => [/method="(\w+)"/.exec(line)[1], line.includes('route'), line.at(-1)]);
  expect(lost).toEqual([
    ['_OTHER', false, '3'],
    ['GET', false, '2'],
  ]);
});

test('a port that is taken is named', async () => {
  const port = Number(new URL(url).port);
  await expect(openTelemetry({ metrics: { port } })).rejects.toMatchObject({
    code: 'TELEMETRY_PORT_IN_USE',
  });
});

test('a command that injects Telemetry leaves the port to the running app', async () => {
  const config = { telemetry: { metrics: { port: Number(new URL(url).port) } } };
  const app = await createApp({ root: folderWith({}), modules: [telemetryModule], config });
  onTestFinished(() => app.stop());
  await app.start({ only: [Telemetry] });
  expect(app.get(Telemetry).metricsUrl).toBeUndefined();
  await expect(app.start()).rejects.toMatchObject({ cause: { code: 'TELEMETRY_PORT_IN_USE' } });
});

test('a gauge that cannot be read is left out, and levels add up and fall to 0', async () => {
  const [depth, level] = ['gauge', 'level'].map((type) => ({
    name: `own.${type === 'gauge' ? 'depth' : type}`,
    type,
    unit: '{job}',
    description: 'Jobs.',
  }));
  let isDown = false;
  const removers = [
    addGauge({ metrics: [depth], read: () => (isDown ? Promise.reject(Error()) : [[depth, 5]]) }),
    addGauge({ metrics: [level], read: () => [[level, 1]] }),
    addGauge({ metrics: [level], read: () => [[level, 2]] }),
  ];
  const own = async () => (await scrape()).match(/^own_.*/gm).map((line) => line.at(-1));
  expect(await own()).toEqual(['5', '3']);
  isDown = true;
  expect(await own()).toEqual(['3']);
  for (const remove of removers) remove();
  expect(await own()).toEqual(['0']);
});

describe.skipIf(!available(prometheus))('with Prometheus', () => {
  test("promtool accepts the page, with the app's own metrics in it", async () => {
    const { meter } = shop.app.get(Telemetry);
    meter.createCounter('shop.orders', { description: 'Orders.' }).add(1, { note: 'a "b"\n\\' });
    meter.createCounter('shop.visit.count', { description: 'Visits.' }).add(3);
    metrics.getMeter('other').createCounter('shop.orders', { description: 'Orders.' }).add(2);
    const page = await scrape();
    expect(valueOf(page, 'shop_orders_total', '"app"')).toBe(1);
    expect(valueOf(page, 'shop_orders_total', '"other"')).toBe(2);
    expect(valueOf(page, 'shop_visit_count_total')).toBe(3);
    expect(lintMetrics(page)).toBe('');
    expect(lintMetrics(page.replaceAll('_total', ''))).toContain('_total');
  });

  test('names that clash there spoil nothing else', async () => {
    const { meter } = shop.app.get(Telemetry);
    const about = { description: 'A clash.' };
    const counter = meter.createCounter('clash', about);
    counter.add(1, { shop_id: 'b', 'shop.id': 'a', '1st': 1, 'otel.scope.name': 'c', '': 'd' });
    for (const labels of [{ 'a.b': 1 }, { a_b: '1' }]) counter.add(1, labels);
    meter.createHistogram('clash.size', about).record(1, { le: 'x' });
    meter.createGauge('clash_size', about).record(1);
    const page = await scrape();
    expect(samples(page, 'clash_total')).toEqual([
      expect.stringContaining('_1st="1",exported_otel_scope_name="c",shop_id="a;b"'),
      expect.stringContaining('a_b="1"'),
    ]);
    expect(samples(page, 'clash_size')).toEqual([]);
    expect(lintMetrics(page)).toBe('');
  });

  test('a server scrapes it', async () => {
    const server = await startPrometheus(url);
    onTestFinished(server.stop);
    const query = 'http_server_request_duration_seconds_count{http_route="/shops/:shop/orders"}';
    const found = await until(
      async () => {
        const answer = await fetch(`${server.url}/api/v1/query?${new URLSearchParams({ query })}`);
        return (await answer.json()).data.result[0];
      },
      'a scrape',
      40_000,
    );
    expect(found.value[1]).toBe('1');
  });
});
