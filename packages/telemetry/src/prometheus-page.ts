import type { Attributes } from '@opentelemetry/api';
import { PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { DataPointType, type MetricData, type ResourceMetrics } from '@opentelemetry/sdk-metrics';
import type { Complain } from './complaints.js';

const SUFFIXES: Record<string, string> = { s: 'seconds', ms: 'milliseconds', By: 'bytes' };
const SCOPE_LABEL = /^otel_scope_(name|version|schema_url)$/;

/**
 * One label that is repeated or malformed makes Prometheus refuse the whole page. Attributes that
 * get one name are joined with `;` in the order of their keys, as OpenTelemetry specifies.
 */
function labelsOf(attributes: Attributes, isHistogram = false): Attributes {
  const labels = new Map<string, string>();
  for (const key of Object.keys(attributes).sort()) {
    const value = attributes[key] ?? '';
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    let name = key.replace(/[\W_]+/g, '_').replace(/^(?=\d|$)/, '_');
    if (SCOPE_LABEL.test(name) || (isHistogram && name === 'le')) name = `exported_${name}`;
    // To Prometheus, an empty label is no label.
    if (text) labels.set(name, labels.has(name) ? `${labels.get(name)};${text}` : text);
  }
  return Object.fromEntries(labels);
}

/** Prometheus wants the unit in the name, and keeps `_count` for histograms. */
function renamed(metric: MetricData): MetricData {
  const { name: given, unit } = metric.descriptor;
  const suffix = SUFFIXES[unit];
  const isCounter = 'isMonotonic' in metric && metric.isMonotonic;
  const isHistogram = metric.dataPointType === DataPointType.HISTOGRAM;
  let name = isCounter ? given : given.replace(/[._]count$/, '_usage');
  if (suffix && !new RegExp(`[._]${suffix}([._]total)?$`).test(name)) name += `_${suffix}`;
  const dataPoints = metric.dataPoints.map((point) => ({
    ...point,
    attributes: labelsOf(point.attributes, isHistogram),
  }));
  return {
    ...metric,
    descriptor: { ...metric.descriptor, name, unit: '' },
    dataPoints,
  } as MetricData;
}

/** A name has one heading and one type, and a series one sample, though several meters may use it. */
function grouped(page: string, complain: Complain): string {
  const families = new Map<string, string[]>();
  const series = new Set<string>();
  for (const family of page.split(/^(?=# HELP )/m)) {
    const [help, type, ...samples] = family.trimEnd().split('\n') as [string, string, ...string[]];
    const name = help.split(' ', 3)[2]!;
    const lines = families.get(name) ?? [help, type];
    families.set(name, lines);
    for (const sample of samples) {
      const id = sample.slice(0, sample.lastIndexOf(' '));
      if (lines[1] === type && !series.has(id)) lines.push(sample);
      else complain(`${name} lacks a series on /metrics, since another has the same name there`);
      if (lines[1] === type) series.add(id);
    }
  }
  return `${[...families.values()].flat().join('\n')}\n`;
}

/** The text that Prometheus scrapes. */
export function pageOf({ resource, scopeMetrics }: ResourceMetrics, complain: Complain): string {
  const text = new PrometheusSerializer().serialize({
    resource: resourceFromAttributes(labelsOf(resource.attributes)),
    scopeMetrics: scopeMetrics.map(({ scope, metrics }) => ({
      scope,
      metrics: metrics.map(renamed),
    })),
  });
  return grouped(text, complain);
}
