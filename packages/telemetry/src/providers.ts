import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TextMapPropagator } from '@opentelemetry/api';
import {
  CompositePropagator,
  W3CBaggagePropagator,
  W3CTraceContextPropagator,
} from '@opentelemetry/core';
import * as otlp from '@opentelemetry/otlp-transformer';
import { B3InjectEncoding, B3Propagator } from '@opentelemetry/propagator-b3';
import * as resources from '@opentelemetry/resources';
import * as metrics from '@opentelemetry/sdk-metrics';
import * as traces from '@opentelemetry/sdk-trace-base';
import { decodeText } from '@tenon/core/kit';
import { Batches } from './batches.js';
import { OtlpSender, type Sending } from './otlp.js';
import type { Plan } from './plan.js';
import type { Settings } from './settings.js';
import { temporalityOf } from './temporality.js';

function manifestIn(root: string): { name?: string; version?: string } {
  try {
    return Object(JSON.parse(decodeText(readFileSync(join(root, 'package.json')), 'package.json')));
  } catch {
    return {};
  }
}

/** The process's command line is left out, since it may hold a secret. */
export function resourceOf(
  plan: Plan,
  { serviceName }: Settings,
  root: string,
): resources.Resource {
  const { name, version } = manifestIn(root);
  const own = resources.resourceFromAttributes({
    'service.name': serviceName ?? name ?? 'unknown_service:node',
    ...(version && { 'service.version': version }),
    'service.instance.id': randomUUID(),
    'process.runtime.name': 'nodejs',
    'process.runtime.version': process.versions.node,
    ...plan.resource,
  });
  return resources.defaultResource().merge(own);
}

const samplerOf = (ratio: number): traces.Sampler =>
  ratio === 1 ? new traces.AlwaysOnSampler() : new traces.TraceIdRatioBasedSampler(ratio);

export function tracerProviderOf(
  { routes: { TRACES: route }, sampling, batches, limits }: Plan,
  resource: resources.Resource,
  sending: Sending,
): traces.BasicTracerProvider {
  const spanProcessors: traces.SpanProcessor[] = [];
  if (route.otlp) {
    const serializer = route.otlp.isJson ? otlp.JsonTraceSerializer : otlp.ProtobufTraceSerializer;
    const sender = new OtlpSender('TRACES', route.otlp, serializer, sending);
    spanProcessors.push(new Batches(sender, sending.complain, batches));
  }
  if (route.console)
    spanProcessors.push(new traces.SimpleSpanProcessor(new traces.ConsoleSpanExporter()));
  const root = samplerOf(sampling.ratio);
  const sampler = sampling.followsParent ? new traces.ParentBasedSampler({ root }) : root;
  return new traces.BasicTracerProvider({ resource, spanProcessors, sampler, spanLimits: limits });
}

/** The readers that send metrics at each interval. */
export function pushReadersOf(
  { routes: { METRICS: route }, interval, timeout, temporality, isExponential }: Plan,
  sending: Sending,
): metrics.MetricReader[] {
  const exporters: metrics.PushMetricExporter[] = [];
  if (route.otlp) {
    const serializer = route.otlp.isJson
      ? otlp.JsonMetricsSerializer
      : otlp.ProtobufMetricsSerializer;
    const sender = new OtlpSender('METRICS', route.otlp, serializer, sending);
    const { DEFAULT, EXPONENTIAL_HISTOGRAM } = metrics.AggregationType;
    exporters.push({
      export: (batch, done) => sender.export(batch, done),
      forceFlush: () => sender.forceFlush(),
      shutdown: () => sender.shutdown(),
      selectAggregationTemporality: (type) => temporalityOf(type, temporality),
      selectAggregation: (type) => ({
        type:
          isExponential && type === metrics.InstrumentType.HISTOGRAM
            ? EXPONENTIAL_HISTOGRAM
            : DEFAULT,
      }),
    });
  }
  if (route.console)
    exporters.push(new metrics.ConsoleMetricExporter({ temporalitySelector: temporalityOf }));
  return exporters.map(
    (exporter) =>
      new metrics.PeriodicExportingMetricReader({
        exporter,
        exportIntervalMillis: interval,
        exportTimeoutMillis: timeout,
      }),
  );
}

const PROPAGATORS: Record<string, () => TextMapPropagator> = {
  tracecontext: () => new W3CTraceContextPropagator(),
  baggage: () => new W3CBaggagePropagator(),
  b3: () => new B3Propagator(),
  b3multi: () => new B3Propagator({ injectEncoding: B3InjectEncoding.MULTI_HEADER }),
};

export const propagatorOf = ({ propagators }: Plan): TextMapPropagator =>
  new CompositePropagator({
    propagators: propagators.flatMap((name) => PROPAGATORS[name]?.() ?? []),
  });
