import dns from 'node:dns';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import https from 'node:https';
import { setImmediate as turn } from 'node:timers/promises';
import { context } from '@opentelemetry/api';
import { createApp } from '@tenon/app';
import { defineModule, key, Lifecycle } from '@tenon/core';
import { addGauge, observer, silentLogger } from '@tenon/core/kit';
import telemetryModule, { openTelemetry } from '@tenon/telemetry';
import { folderWith, freePort, runNode, until } from '@tenon-tools/test-servers';
import { startReceiver } from '@tenon-tools/test-servers/otlp';
import { selfSigned } from '@tenon-tools/test-servers/self-signed';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';

let collector, warnings, asked;
beforeEach(async () => {
  vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', 'http/json');
  [collector, warnings, asked] = [await startReceiver(), [], []];
});
afterEach(() => (vi.unstubAllEnvs(), collector.stop()));

async function open(settings = {}, variables = {}) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(`OTEL_${name}`, value);
  const logger = { ...silentLogger, warn: (line) => warnings.push(line) };
  const all = { endpoint: collector.url, metrics: { listen: false }, ...settings };
  const telemetry = await openTelemetry(all, { logger });
  onTestFinished(telemetry.close);
  return telemetry;
}
const work = (name = 'work') => observer().begin({ name }).end();
const names = () => collector.spans.map(({ name }) => name);

function appWith(hooks) {
  const configure = (binder) => binder.bind(key('Own')).toFactory([Lifecycle], hooks);
  return createApp({
    root: folderWith({}),
    mode: 'test',
    modules: [defineModule({ name: 'own', configure }), telemetryModule],
    config: { telemetry: { endpoint: collector.url } },
  });
}

test('a stop sends all, even what another module does as it stops', async () => {
  const app = await appWith(({ onStop }) =>
    onStop(() =>
      turn()
        .then(turn)
        .then(() => work('last')),
    ),
  );
  await app.start();
  for (let i = 0; i < 1500; i++) work();
  await app.stop();
  expect(names().filter((name) => name === 'work')).toHaveLength(1500);
  expect(names()).toContain('last');
  expect(observer()).toBeUndefined();
});

test('a start that fails is sent', async () => {
  const app = await appWith(({ onStart }) => onStart(() => Promise.reject(new Error('no'))));
  await expect(app.start()).rejects.toThrow('no');
  expect(collector.spans.find(({ name }) => name === 'start').status.code).toBe(2);
  expect(observer()).toBeUndefined();
});

test('a batch that meets a 503 is sent again', async () => {
  const telemetry = await open();
  collector.status = 503;
  work();
  const flushing = telemetry.flush();
  await until(() => collector.requests.some(({ path }) => path === '/v1/traces'), 'a try');
  collector.status = 200;
  await flushing;
  expect([names(), warnings]).toEqual([['work'], []]);
});

/** A collector of traces that gives these answers in turn. */
async function answering(...answers) {
  const server = createServer((request, response) => {
    asked.push(performance.now());
    const [status, headers, body] = answers.shift();
    request.resume().on('end', () => response.writeHead(status, headers).end(JSON.stringify(body)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  return open({ endpoint, closeTimeout: '10s' }, { METRICS_EXPORTER: 'none' });
}

test('a batch is not sent again before the date in Retry-After', async () => {
  const later = new Date(Date.now() + 3_600_000).toUTCString();
  const telemetry = await answering([429, { 'retry-after': later }], [200]);
  work();
  await telemetry.flush();
  expect(warnings).toEqual([expect.stringContaining('it answered 429')]);
});

test.each([
  ['a fraction', { 'retry-after': '30.5' }],
  ['an IMF date', { 'retry-after': 'Sun, 06 Nov 1994 08:50:37 GMT' }],
  ['an RFC 850 date', { 'retry-after': 'Sunday, 06-Nov-94 08:50:37 GMT' }],
  ['an asctime date', { 'retry-after': 'Sun Nov  6 08:50:37 1994' }],
])("Retry-After as %s is kept to, by the collector's clock", async (_, headers) => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
  const telemetry = await answering([503, { ...headers, date }], [200], [200]);
  for (let i = 0; i < 2; i++) await (work(), telemetry.flush());
  expect(asked).toHaveLength(1);
});

test('later batches and the stop keep to a long Retry-After too', async () => {
  const telemetry = await answering([429, { 'retry-after': '30' }], [400], [400]);
  for (let i = 0; i < 2; i++) await (work(), telemetry.flush());
  work();
  await telemetry.close();
  expect(asked).toHaveLength(1);
});

test('a stop does not cut a short Retry-After', async () => {
  const telemetry = await answering([429, { 'retry-after': '1' }], [200]);
  work();
  void telemetry.flush();
  await until(() => asked.length, 'a try');
  await telemetry.close();
  expect(asked[1] - asked[0]).toBeGreaterThan(950);
});

test('a value that an app chose is in a span only if it is asked for', async () => {
  const telemetry = await open({ include: ['url.path'] });
  const attributes = { 'url.path': '/a', 'url.full': 'b', 'messaging.message.id': 'c', n: 1 };
  observer().begin({ name: 'work', attributes }).end();
  await telemetry.flush();
  expect(Object.keys(collector.spans[0].attributes)).toEqual(['url.path', 'n']);
});

test.each([
  ['SDK_DISABLED', 'yes'],
  ['TRACES_EXPORTER', 'zipkin'],
  ['PROPAGATORS', 'xray,tracecontext'],
  ['TRACES_SAMPLER', 'jaeger_remote'],
  ['EXPORTER_OTLP_TRACES_PROTOCOL', 'grpc'],
  ['EXPORTER_OTLP_COMPRESSION', 'zstd'],
  ['EXPORTER_OTLP_ENDPOINT', 'collector'],
  ['EXPORTER_OTLP_TIMEOUT', '-1'],
  ['EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE', 'both'],
  ['EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION', 'summary'],
  ['EXPORTER_OTLP_CLIENT_KEY', import.meta.filename],
  ['EXPORTER_PROMETHEUS_HOST', '127.0.0.1:9464'],
  ['ATTRIBUTE_COUNT_LIMIT', '-1'],
  ['SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT', 'none'],
  ['EXPORTER_OTLP_HEADERS', 'a=b%0Ac'],
  ['EXPORTER_OTLP_CERTIFICATE', '/no/such/file'],
  ['BSP_MAX_QUEUE_SIZE', '0'],
  ['BSP_MAX_EXPORT_BATCH_SIZE', '0'],
  ['METRIC_EXPORT_INTERVAL', '1m'],
  ['LOG_LEVEL', 'loud'],
])('OTEL_%s=%s draws a warning, and the default is used', async (name, value) => {
  const telemetry = await open({}, { [name]: value });
  work();
  await telemetry.flush();
  expect([names(), warnings]).toEqual([
    ['work'],
    [expect.stringMatching(`^OTEL_${name} .* is ignored`)],
  ]);
});

test('a timeout of 0 is no limit', async () => {
  const timeouts = ['EXPORTER_OTLP', 'BSP_EXPORT', 'METRIC_EXPORT'].map((one) => `${one}_TIMEOUT`);
  const telemetry = await open({}, Object.fromEntries(timeouts.map((name) => [name, '0'])));
  work();
  await telemetry.flush();
  expect([names(), warnings]).toEqual([['work'], []]);
});

test('the limits hold, and one that is not valid gives way to the general one', async () => {
  const variables = {
    SPAN_ATTRIBUTE_COUNT_LIMIT: '-1',
    ATTRIBUTE_COUNT_LIMIT: '2',
    ATTRIBUTE_VALUE_LENGTH_LIMIT: '3',
    EVENT_ATTRIBUTE_COUNT_LIMIT: '1',
  };
  const telemetry = await open({}, variables);
  const attributes = { a: 'abcdef', b: 'b', c: 'c' };
  telemetry.tracer.startSpan('work', { attributes }).addEvent('seen', attributes).end();
  await telemetry.flush();
  expect(collector.spans[0].attributes).toEqual({ a: 'abc', b: 'b' });
  expect(collector.spans[0].events[0].attributes).toHaveLength(1);
});

test('pairs arrive whole', async () => {
  const long = 'x'.repeat(300);
  const variables = {
    RESOURCE_ATTRIBUTES: `team = a%2Cb,note=${long}`,
    EXPORTER_OTLP_HEADERS: 'cookie=a=1; b=2,key=general',
    EXPORTER_OTLP_TRACES_HEADERS: 'Key=own',
    METRICS_EXPORTER: 'none',
  };
  const telemetry = await open({}, variables);
  work();
  await telemetry.flush();
  expect(collector.spans[0].resource).toMatchObject({ team: 'a,b', note: long });
  expect(collector.requests[0].headers).toMatchObject({ cookie: 'a=1; b=2', key: 'own' });
  expect(warnings).toEqual([]);
});

test('a header with no value is not set, and the others are sent', async () => {
  const variables = { EXPORTER_OTLP_HEADERS: 'key=k,tenant=,team=', METRICS_EXPORTER: 'none' };
  const telemetry = await open({ headers: { team: 'set' } }, variables);
  work();
  await telemetry.flush();
  const { key, tenant, team } = collector.requests[0].headers;
  expect([key, tenant, team, warnings]).toEqual(['k', undefined, 'set', []]);
});

test('an endpoint that is no URL is not logged', async () => {
  await open({}, { EXPORTER_OTLP_ENDPOINT: 'collector/c0nfidential' });
  expect(warnings).toEqual([expect.not.stringContaining('c0nfidential')]);
});

test.each([
  ['', [2, 2, 2]],
  ['Delta', [1, 1, 2]],
  ['lowmemory', [1, 2, 2]],
])('metrics follow the temporality "%s" and the aggregation', async (preference, expected) => {
  const variables = {
    EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: preference,
    EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION: 'base2_exponential_bucket_histogram',
  };
  const { meter, flush } = await open({}, variables);
  meter.createHistogram('sizes').record(1);
  meter.createObservableCounter('seen').addCallback((result) => result.observe(1));
  meter.createUpDownCounter('open').add(1);
  await flush();
  const { scopeMetrics } = JSON.parse(collector.requests[0].body).resourceMetrics[0];
  const [sizes, seen, level] = scopeMetrics.find(({ scope }) => scope.name === 'app').metrics;
  const sent = [sizes.exponentialHistogram, seen.sum, level.sum];
  expect(sent.map((one) => one.aggregationTemporality)).toEqual(expected);
});

test('spans that are refused with no reason are logged', async () => {
  const telemetry = await answering([200, {}, { partialSuccess: { rejectedSpans: '1' } }]);
  work();
  await telemetry.flush();
  expect(warnings).toEqual([expect.stringContaining('refused 1 spans')]);
});

test('a warning does not hide a loss when the collector has a long name', async () => {
  const answers = [{ errorMessage: 'old' }, { rejectedSpans: '1' }];
  const server = createServer((_, reply) =>
    reply.end(JSON.stringify({ partialSuccess: answers.shift() })),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation((_, __, done) => {
    setImmediate(done, null, [{ address: '127.0.0.1', family: 4 }]);
  });
  onTestFinished(() => lookup.mockRestore());
  const endpoint = `http://the-gateway-of-the-collectors.localhost:${server.address().port}`;
  const telemetry = await open({ endpoint }, { METRICS_EXPORTER: 'none' });
  for (let i = 0; i < 2; i++) await (work(), telemetry.flush());
  expect(warnings).toEqual([expect.stringContaining('old'), expect.stringContaining('refused 1')]);
});

test('refusals that each give another reason do not hide a later loss', async () => {
  const refusals = [...'abcdefghijklmnopqrstu'].map((id) => {
    const partialSuccess = { rejectedSpans: '1', errorMessage: `trace ${id} is too large` };
    return [200, {}, { partialSuccess }];
  });
  const telemetry = await answering(...refusals, [401]);
  for (let i = 0; i <= refusals.length; i++) await (work(), telemetry.flush());
  expect(warnings).toEqual([
    expect.stringContaining('refused 1 spans: trace a is too large'),
    expect.stringContaining('it answered 401'),
  ]);
});

test('many warnings about /metrics do not hide a loss', async () => {
  const telemetry = await open(
    { metrics: { listen: true, port: 0 } },
    { BSP_MAX_QUEUE_SIZE: '1', METRICS_EXPORTER: 'prometheus' },
  );
  for (const name of 'abcdefghijklmnopqrstu')
    for (const end of ['.size', '_size']) telemetry.meter.createGauge(name + end).record(1);
  await (await fetch(telemetry.metricsUrl)).text();
  expect(warnings.splice(0)).toHaveLength(20);
  for (let i = 0; i < 5; i++) work();
  await telemetry.flush();
  work();
  await telemetry.close();
  expect(warnings).toEqual([
    expect.stringContaining('Dropped 3 spans'),
    expect.stringContaining('In all, 3 spans were dropped'),
  ]);
});

test('a batch size above that of the queue is cut to it, with a warning', async () => {
  const telemetry = await open({}, { BSP_MAX_EXPORT_BATCH_SIZE: '4096', METRICS_EXPORTER: 'none' });
  for (let i = 0; i < 3000; i++) work();
  await telemetry.flush();
  expect([names().length, collector.requests.length]).toEqual([3000, 2]);
  expect(warnings).toEqual([expect.stringMatching(/^OTEL_BSP_MAX_EXPORT_BATCH_SIZE .* 2048/)]);
});

test('many batches can wait for a collector with no warning of a leak', async () => {
  const emitWarning = vi.spyOn(process, 'emitWarning');
  onTestFinished(() => emitWarning.mockRestore());
  vi.stubEnv('OTEL_BSP_MAX_EXPORT_BATCH_SIZE', '1');
  const telemetry = await answering(...Array(20).fill([503]), ...Array(20).fill([200]));
  for (let i = 0; i < 20; i++) work();
  await telemetry.flush();
  expect([asked.length, warnings, emitWarning.mock.calls]).toEqual([40, [], []]);
});

test('a flush waits for a batch on its way, and a stop counts what found no room', async () => {
  const variables = { BSP_MAX_QUEUE_SIZE: '2', BSP_MAX_EXPORT_BATCH_SIZE: '2' };
  const telemetry = await open({}, { ...variables, METRICS_EXPORTER: 'none' });
  for (let i = 0; i < 2; i++) work();
  await telemetry.flush();
  expect(names()).toHaveLength(2);
  await turn();
  for (let i = 0; i < 10; i++) work();
  await telemetry.close();
  expect(warnings).toEqual([expect.stringContaining(`${12 - names().length} spans were dropped`)]);
});

test('a gauge that has gone is not sent again', async () => {
  const telemetry = await open();
  const depth = { name: 'own.depth', type: 'gauge', unit: '{job}', description: 'Jobs.' };
  const remove = addGauge({ metrics: [depth], read: () => [[depth, 5]] });
  await telemetry.flush();
  remove();
  await telemetry.flush();
  expect(collector.requests.map(({ body }) => body.includes('own.depth'))).toEqual([true, false]);
});

test('a collector that never answers costs bounded memory, and the loss is logged', async () => {
  collector.status = undefined;
  const telemetry = await open({ closeTimeout: 100 });
  const heapAfter = async (count) => {
    for (let i = 0; i < count; i++) if ((work(), i % 1000 === 0)) await turn();
    gc();
    return process.memoryUsage().heapUsed;
  };
  const before = await heapAfter(5000);
  expect((await heapAfter(100_000)) - before).toBeLessThan(3_000_000);
  await telemetry.close();
  await until(() => warnings.some((line) => line.startsWith('Some traces are lost')), 'a warning');
});

test.each(['down', 'silent', 'busy'])(
  'a collector that is %s leaves nothing running after a stop',
  async (state) => {
    collector.status = state === 'busy' ? 503 : undefined;
    const endpoint = state === 'down' ? `http://127.0.0.1:${await freePort()}` : collector.url;
    const program = `
    const { openTelemetry } = await import('@tenon/telemetry');
    const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const telemetry = await openTelemetry({ endpoint: '${endpoint}', metrics: { port: 0 }, closeTimeout: 200 });
    for (let i = 0; i < 600; i++) telemetry.tracer.startSpan('work').end();
    await pause(200);
    await telemetry.close();
    await pause(100);
    await new Promise(setImmediate);
    console.log(process.getActiveResourcesInfo().filter((kind) => /TCP|Timeout/.test(kind)));`;
    const env = { OTEL_EXPORTER_OTLP_TIMEOUT: '600000', OTEL_BSP_EXPORT_TIMEOUT: '600000' };
    const run = runNode(['--input-type=module', '-e', program], { cwd: import.meta.dirname, env });
    expect([await run.exit, run.output.trim()]).toEqual([0, '[]']);
  },
);

test('the variables win over the settings', async () => {
  const telemetry = await open(
    {
      serviceName: 'set',
      endpoint: `${collector.url}/set`,
      headers: { a: '1', b: '1' },
      sampleRatio: 0,
    },
    {
      SERVICE_NAME: 'variable',
      RESOURCE_ATTRIBUTES: 'deployment.environment.name=staging',
      EXPORTER_OTLP_ENDPOINT: `${collector.url}/base/`,
      EXPORTER_OTLP_METRICS_ENDPOINT: `${collector.url}/exact`,
      EXPORTER_OTLP_HEADERS: 'b=two%20words',
      EXPORTER_OTLP_COMPRESSION: 'gzip',
      TRACES_SAMPLER: 'always_on',
      PROPAGATORS: 'b3',
    },
  );
  const span = observer().begin({ name: 'work' });
  expect(Object.keys(span.headers())).toEqual(['b3']);
  span.end();
  await telemetry.close();
  expect(collector.requests.map(({ path }) => path).sort()).toEqual(['/base/v1/traces', '/exact']);
  expect(collector.requests[0].headers).toMatchObject({
    a: '1',
    b: 'two words',
    'content-encoding': 'gzip',
  });
  expect(collector.spans[0].resource).toMatchObject({
    'service.name': 'variable',
    'deployment.environment.name': 'staging',
  });
});

test('the certificates are used, and a file that is missing gives way to the general one', async () => {
  const { certFile, keyFile, remove } = selfSigned();
  onTestFinished(remove);
  const [cert, key] = [readFileSync(certFile), readFileSync(keyFile)];
  const server = https.createServer(
    { cert, key, ca: cert, requestCert: true },
    (request, reply) => {
      asked.push(request.url);
      reply.end();
    },
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const variables = {
    EXPORTER_OTLP_TRACES_CERTIFICATE: `${certFile}.missing`,
    EXPORTER_OTLP_CERTIFICATE: certFile,
    EXPORTER_OTLP_CLIENT_CERTIFICATE: certFile,
    EXPORTER_OTLP_CLIENT_KEY: keyFile,
    METRICS_EXPORTER: 'none',
  };
  const telemetry = await open(
    { endpoint: `https://127.0.0.1:${server.address().port}` },
    variables,
  );
  work();
  await telemetry.flush();
  expect([asked, warnings]).toEqual([['/v1/traces'], [expect.stringContaining('ENOENT')]]);
});

test('a 200 whose body never ends is no loss', async () => {
  const server = createServer((request, reply) => (asked.push(request.url), reply.write('{')));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const variables = { EXPORTER_OTLP_TIMEOUT: '1000', METRICS_EXPORTER: 'none' };
  const telemetry = await open(
    { endpoint: `http://127.0.0.1:${server.address().port}` },
    variables,
  );
  work();
  await telemetry.flush();
  expect([asked, warnings]).toEqual([['/v1/traces'], []]);
});

test('an API that registers out of sight stops the start', async () => {
  const register = vi.spyOn(context, 'setGlobalContextManager').mockReturnValue(true);
  onTestFinished(() => register.mockRestore());
  await expect(open()).rejects.toMatchObject({ code: 'TELEMETRY_UNSUPPORTED' });
  expect(observer()).toBeUndefined();
});

test('protobuf is the default encoding', async () => {
  const telemetry = await open({}, { EXPORTER_OTLP_PROTOCOL: '', METRICS_EXPORTER: 'none' });
  work();
  await telemetry.close();
  expect(collector.requests.map(({ headers }) => headers['content-type'])).toEqual([
    'application/x-protobuf',
  ]);
  // Field 5 of a span, its name, with its length.
  expect(collector.requests[0].body.includes('\x2a\x04work')).toBe(true);
});

test('sampleRatio drops new traces, and follows a caller', async () => {
  const telemetry = await open({ sampleRatio: 0 });
  work();
  observer()
    .begin({ name: 'asked', from: { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` } })
    .end();
  await telemetry.close();
  expect(names()).toEqual(['asked']);
});

test.each([
  ['ALWAYS_OFF', '', []],
  ['parentbased_always_off', '', ['asked']],
  ['traceidratio', '0', []],
  ['ParentBased_TraceIdRatio', '0', ['asked']],
  ['parentbased_traceidratio', '1', ['work', 'asked']],
])('the sampler %s %s', async (TRACES_SAMPLER, TRACES_SAMPLER_ARG, kept) => {
  const telemetry = await open({}, { TRACES_SAMPLER, TRACES_SAMPLER_ARG });
  work();
  const from = { traceparent: `00-${'ab'.repeat(15)}cd-${'b'.repeat(16)}-01` };
  observer().begin({ name: 'asked', from }).end();
  await telemetry.close();
  expect([names(), warnings]).toEqual([kept, []]);
});

test('OTEL_SDK_DISABLED turns it all off', async () => {
  const telemetry = await open({ metrics: { port: 0 } }, { SDK_DISABLED: 'true' });
  expect([observer(), telemetry.metricsUrl]).toEqual([undefined, undefined]);
});

test('each bad variable is warned of, and none stops the start', async () => {
  const bad = {
    BSP_MAX_EXPORT_BATCH_SIZE: '0',
    EXPORTER_OTLP_CLIENT_KEY: 'c0nfidential',
    EXPORTER_OTLP_COMPRESSION: 'zstd',
    EXPORTER_OTLP_HEADERS: 'a=b,Authorization: Bearer c0nfidential==',
    EXPORTER_OTLP_PROTOCOL: 'grpc',
    EXPORTER_OTLP_TIMEOUT: '10s',
    EXPORTER_OTLP_TRACES_ENDPOINT: 'collector:4318',
    PROPAGATORS: 'xray',
    RESOURCE_ATTRIBUTES: 'a=b,c',
    SDK_DISABLED: '1',
    TRACES_SAMPLER_ARG: '10%',
  };
  vi.stubEnv('OTEL_TRACES_SAMPLER', 'traceidratio');
  for (const [name, value] of Object.entries(bad)) vi.stubEnv(`OTEL_${name}`, value);
  await open();
  const named = warnings.map((line) => line.split(' ')[0].slice(5));
  expect(named).toEqual(expect.arrayContaining(Object.keys(bad)));
  expect(warnings.join()).not.toContain('c0nfidential');
});
