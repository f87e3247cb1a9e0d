import type { BufferConfig, SpanLimits } from '@opentelemetry/sdk-trace-base';
import { rememberSecrets } from '@tenon/core/kit';
import { isForeign } from './globals.js';
import { HEADER_NAME, type Settings } from './settings.js';
import { Variables } from './variables.js';

export type Signal = 'TRACES' | 'METRICS';

/** How one signal is sent by OTLP. */
export interface Collector {
  readonly url: URL;
  readonly headers: Record<string, string>;
  readonly tls: Record<'ca' | 'cert' | 'key', string | undefined>;
  readonly isJson: boolean;
  readonly isGzip: boolean;
  readonly timeout: number;
}

/** Where one signal goes. */
interface Route {
  readonly otlp: Collector | undefined;
  readonly console: boolean;
}

/** The settings with the `OTEL_` variables over them. No variable is left for the SDK to read. */
export interface Plan {
  readonly isDisabled: boolean;
  /** The attributes that the variables give to the process. */
  readonly resource: Record<string, string>;
  readonly routes: Readonly<Record<Signal, Route>>;
  readonly sampling: { readonly ratio: number; readonly followsParent: boolean };
  readonly propagators: readonly string[];
  /** `isAsked` is unset if it is served only by default. */
  readonly scrape: { host: string; port: number; isAsked: boolean } | undefined;
  readonly interval: number;
  readonly timeout: number;
  readonly temporality: string;
  readonly isExponential: boolean;
  readonly batches: BufferConfig;
  readonly limits: SpanLimits;
  readonly logLevel: string;
  /** One for each value that is ignored. */
  readonly warnings: readonly string[];
}

const EXPORTERS = ['otlp', 'console', 'none'];
const PROPAGATORS = ['tracecontext', 'baggage', 'b3', 'b3multi', 'none'];
const SAMPLERS = ['always_on', 'always_off', 'traceidratio'].flatMap((name) => [
  name,
  `parentbased_${name}`,
]);
const LOG_LEVELS = ['all', 'verbose', 'debug', 'info', 'warn', 'error', 'none'];
const TEMPORALITIES = ['cumulative', 'delta', 'lowmemory'];
const EXPONENTIAL = 'base2_exponential_bucket_histogram';

const isHeader = ([name, value]: [string, string]): boolean =>
  HEADER_NAME.test(name) && /^[\t -~\x80-\xff]*$/.test(value);

function below(base: string, signal: Signal): string {
  const url = new URL(base);
  url.pathname = `${url.pathname.replace(/\/$/, '')}/v1/${signal.toLowerCase()}`;
  return url.href;
}

function routeOf(
  signal: Signal,
  chosen: string[] | undefined,
  settings: Settings,
  variables: Variables,
): Route {
  const console = !!chosen?.includes('console');
  if (chosen && !chosen.includes('otlp')) return { otlp: undefined, console };
  const both = (name: string): string[] =>
    [`${signal}_${name}`, name].map((one) => `OTEL_EXPORTER_OTLP_${one}`);
  const first = <T>(name: string, read: (variable: string) => T | undefined): T | undefined =>
    both(name)
      .map(read)
      .find((value) => value !== undefined);
  const base =
    variables.url('OTEL_EXPORTER_OTLP_ENDPOINT') ??
    settings.endpoint ??
    (chosen && 'http://localhost:4318');
  const url =
    variables.url(`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`) ?? (base && below(base, signal));
  if (!url) return { otlp: undefined, console };

  const protocol = first('PROTOCOL', (one) =>
    variables.choice(one, ['http/protobuf', 'http/json']),
  );
  const isJson = protocol === 'http/json';
  const isGzip = first('COMPRESSION', (one) => variables.choice(one, ['gzip', 'none'])) === 'gzip';
  const [own, general] = both('HEADERS').map((one) => variables.pairs(one, isHeader) ?? []);
  // As with a whole variable, an empty value counts as unset.
  const given = [...general!, ...own!].filter(([, value]) => value);
  const pairs = [...Object.entries(settings.headers), ...given];
  const headers = {
    ...Object.fromEntries(pairs.map(([name, value]) => [name.toLowerCase(), value])),
    'content-type': isJson ? 'application/json' : 'application/x-protobuf',
    ...(isGzip && { 'content-encoding': 'gzip' }),
  };
  rememberSecrets(headers);
  const pem = (name: string): string | undefined => first(name, (one) => variables.pem(one));
  const tls = { ca: pem('CERTIFICATE'), cert: pem('CLIENT_CERTIFICATE'), key: pem('CLIENT_KEY') };
  const timeout = first('TIMEOUT', (one) => variables.timeout(one)) ?? 10_000;
  return { otlp: { url: new URL(url), headers, tls, isJson, isGzip, timeout }, console };
}

function batchesOf(variables: Variables): BufferConfig {
  const maxQueueSize = variables.whole('OTEL_BSP_MAX_QUEUE_SIZE', 1) ?? 2048;
  const size = variables.whole('OTEL_BSP_MAX_EXPORT_BATCH_SIZE', 1);
  // The smaller default would drop spans that batches of the queue's size keep up with.
  if (size && size > maxQueueSize)
    variables.warnings.add(
      `OTEL_BSP_MAX_EXPORT_BATCH_SIZE is above the size of the queue, so ${maxQueueSize} is used.`,
    );
  return {
    scheduledDelayMillis: variables.whole('OTEL_BSP_SCHEDULE_DELAY', 0) ?? 5000,
    maxQueueSize,
    maxExportBatchSize: Math.min(size ?? 512, maxQueueSize),
    exportTimeoutMillis: variables.timeout('OTEL_BSP_EXPORT_TIMEOUT') ?? 30_000,
  };
}

function limitsOf(variables: Variables): SpanLimits {
  const count = (name: string): number | undefined =>
    variables.whole(`OTEL_${name}_COUNT_LIMIT`, 0);
  const length = (name: string): number | undefined =>
    variables.whole(`OTEL_${name}_VALUE_LENGTH_LIMIT`, 1);
  const general = count('ATTRIBUTE') ?? 128;
  // JavaScript's SDK has names of its own for these two.
  const per = (part: string): number =>
    count(`${part}_ATTRIBUTE`) ?? count(`SPAN_ATTRIBUTE_PER_${part}`) ?? general;
  return {
    attributeValueLengthLimit: length('SPAN_ATTRIBUTE') ?? length('ATTRIBUTE') ?? Infinity,
    attributeCountLimit: count('SPAN_ATTRIBUTE') ?? general,
    eventCountLimit: count('SPAN_EVENT') ?? 128,
    linkCountLimit: count('SPAN_LINK') ?? 128,
    attributePerEventCountLimit: per('EVENT'),
    attributePerLinkCountLimit: per('LINK'),
  };
}

function samplingOf({ sampleRatio = 1 }: Settings, variables: Variables): Plan['sampling'] {
  const name = variables.choice('OTEL_TRACES_SAMPLER', SAMPLERS);
  if (!name) return { ratio: sampleRatio, followsParent: true };
  const ratio = name.endsWith('ratio')
    ? (variables.share('OTEL_TRACES_SAMPLER_ARG') ?? sampleRatio)
    : Number(name.endsWith('on'));
  return { ratio, followsParent: name.startsWith('parentbased') };
}

function scrapeOf(
  chosen: string[] | undefined,
  { metrics }: Settings,
  variables: Variables,
): Plan['scrape'] {
  const host = variables.host('OTEL_EXPORTER_PROMETHEUS_HOST') ?? metrics.host;
  const port = variables.whole('OTEL_EXPORTER_PROMETHEUS_PORT', 0, 65_535) ?? metrics.port;
  const listen = chosen?.includes('prometheus') ?? metrics.listen;
  const isAsked = !!listen || host !== undefined || port !== undefined;
  return listen === false ? undefined : { host: host ?? '127.0.0.1', port: port ?? 9464, isAsked };
}

export function planOf(settings: Settings, env: NodeJS.ProcessEnv): Plan {
  const [variables, none] = [new Variables(env), new Variables({})];
  // The variables of a part that the app has set up are for its SDK, which may know more of them.
  const [forTraces, forMetrics, forHeaders] = (['trace', 'metrics', 'propagation'] as const).map(
    (part) => (isForeign(part) ? none : variables),
  ) as [Variables, Variables, Variables];
  const traces = forTraces.choices('OTEL_TRACES_EXPORTER', EXPORTERS);
  const metrics = forMetrics.choices('OTEL_METRICS_EXPORTER', [...EXPORTERS, 'prometheus']);
  const service = variables.text('OTEL_SERVICE_NAME');
  const aggregation = forMetrics.choice(
    'OTEL_EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION',
    ['explicit_bucket_histogram', EXPONENTIAL],
  );
  const temporality = forMetrics.choice(
    'OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE',
    TEMPORALITIES,
  );
  const interval = forMetrics.whole('OTEL_METRIC_EXPORT_INTERVAL', 1) ?? 60_000;
  return {
    isDisabled: variables.choice('OTEL_SDK_DISABLED', ['true', 'false']) === 'true',
    resource: {
      ...Object.fromEntries(variables.pairs('OTEL_RESOURCE_ATTRIBUTES') ?? []),
      ...(service && { 'service.name': service }),
    },
    routes: {
      TRACES: routeOf('TRACES', traces, settings, forTraces),
      METRICS: routeOf('METRICS', metrics, settings, forMetrics),
    },
    sampling: samplingOf(settings, forTraces),
    propagators: forHeaders.choices('OTEL_PROPAGATORS', PROPAGATORS) ?? ['tracecontext', 'baggage'],
    scrape: scrapeOf(metrics, settings, forMetrics),
    interval,
    timeout: Math.min(forMetrics.timeout('OTEL_METRIC_EXPORT_TIMEOUT') ?? 30_000, interval),
    temporality: temporality ?? 'cumulative',
    isExponential: aggregation === EXPONENTIAL,
    batches: batchesOf(forTraces),
    limits: limitsOf(forTraces),
    logLevel: variables.choice('OTEL_LOG_LEVEL', LOG_LEVELS) ?? 'warn',
    warnings: [...variables.warnings],
  };
}
