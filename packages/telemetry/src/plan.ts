import type { BufferConfig } from '@opentelemetry/sdk-trace-base';
import { isForeign } from './globals.js';
import type { Settings } from './settings.js';
import { Variables } from './variables.js';

export type Signal = 'TRACES' | 'METRICS';

/** Where one signal goes. */
export interface Route {
  readonly otlp:
    | {
        readonly url: string;
        readonly isJson: boolean;
        readonly isGzip: boolean;
        readonly timeout: number;
      }
    | undefined;
  readonly console: boolean;
}

/** The settings with the `OTEL_` variables over them. The SDK reads the other variables itself. */
export interface Plan {
  readonly isDisabled: boolean;
  readonly routes: Readonly<Record<Signal, Route>>;
  readonly sampling: { readonly ratio: number; readonly followsParent: boolean };
  readonly propagators: readonly string[];
  /** `isAsked` is unset if it is served only by default. */
  readonly scrape: { host: string; port: number; isAsked: boolean } | undefined;
  readonly interval: number;
  readonly timeout: number;
  readonly batches: BufferConfig;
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
const HEADER = /^[\w!#$%&'*+.^`|~-]+ *=[ -:<-~]*$/;
const ATTRIBUTE = /^[^=]+=[^=]*$/;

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

  for (const name of both('HEADERS')) variables.pairs(name, HEADER);
  for (const name of ['CERTIFICATE', 'CLIENT_CERTIFICATE', 'CLIENT_KEY'])
    for (const variable of both(name)) variables.file(variable);
  const timeout = first('TIMEOUT', (one) => variables.whole(one, 1)) ?? 10_000;
  const protocol = first('PROTOCOL', (one) =>
    variables.choice(one, ['http/protobuf', 'http/json']),
  );
  const compression = first('COMPRESSION', (one) => variables.choice(one, ['gzip', 'none']));
  return {
    otlp: { url, isJson: protocol === 'http/json', isGzip: compression === 'gzip', timeout },
    console,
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
  const host = variables.text('OTEL_EXPORTER_PROMETHEUS_HOST') ?? metrics.host;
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
  for (const one of [forTraces, forMetrics]) one.pairs('OTEL_RESOURCE_ATTRIBUTES', ATTRIBUTE, true);
  const interval = forMetrics.whole('OTEL_METRIC_EXPORT_INTERVAL', 1) ?? 60_000;
  return {
    isDisabled: variables.choice('OTEL_SDK_DISABLED', ['true', 'false']) === 'true',
    routes: {
      TRACES: routeOf('TRACES', traces, settings, forTraces),
      METRICS: routeOf('METRICS', metrics, settings, forMetrics),
    },
    sampling: samplingOf(settings, forTraces),
    propagators: forHeaders.choices('OTEL_PROPAGATORS', PROPAGATORS) ?? ['tracecontext', 'baggage'],
    scrape: scrapeOf(metrics, settings, forMetrics),
    interval,
    timeout: Math.min(forMetrics.whole('OTEL_METRIC_EXPORT_TIMEOUT', 1) ?? 30_000, interval),
    // The SDK would read these itself, and take any number.
    batches: {
      scheduledDelayMillis: forTraces.whole('OTEL_BSP_SCHEDULE_DELAY', 0) ?? 5000,
      maxQueueSize: forTraces.whole('OTEL_BSP_MAX_QUEUE_SIZE', 1) ?? 2048,
      maxExportBatchSize: forTraces.whole('OTEL_BSP_MAX_EXPORT_BATCH_SIZE', 1) ?? 512,
      exportTimeoutMillis: forTraces.whole('OTEL_BSP_EXPORT_TIMEOUT', 1) ?? 30_000,
    },
    logLevel: variables.choice('OTEL_LOG_LEVEL', LOG_LEVELS) ?? 'warn',
    warnings: [...variables.warnings],
  };
}
