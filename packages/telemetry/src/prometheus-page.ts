import type { Attributes } from '@opentelemetry/api';
import { PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  DataPointType,
  type DataPoint,
  type Histogram,
  type MetricData,
  type ResourceMetrics,
} from '@opentelemetry/sdk-metrics';
import type { Complain } from './complaints.js';

const SUFFIXES: Record<string, string> = { s: 'seconds', ms: 'milliseconds', By: 'bytes' };
const SCOPE_LABEL = /^otel_scope_(name|version|schema_url)$/;
const HISTOGRAM_PARTS = ['', '_bucket', '_sum', '_count'];

type Point = DataPoint<number | Histogram>;

/**
 * One label that is repeated or malformed makes Prometheus refuse the whole page. Attributes that
 * get one name are joined with `;` in the order of their keys, as OpenTelemetry specifies.
 */
function labelsOf(attributes: Attributes, isHistogram = false): Attributes {
  const labels = new Map<string, string>();
  for (const key of Object.keys(attributes).sort()) {
    const value = attributes[key] ?? '';
    // In UTF-8, every half of a surrogate pair becomes the same character.
    const text =
      typeof value === 'string' ? value.replace(/\p{Cs}/gu, '\ufffd') : JSON.stringify(value);
    let name = key.replace(/[\W_]+/g, '_').replace(/^(?=\d|$)/, '_');
    if (SCOPE_LABEL.test(name) || (isHistogram && name === 'le')) name = `exported_${name}`;
    // To Prometheus, an empty label is no label.
    if (text) labels.set(name, labels.has(name) ? `${labels.get(name)};${text}` : text);
  }
  return Object.fromEntries([...labels].sort(([a], [b]) => (a < b ? -1 : 1)));
}

function sumOf(a: Point['value'], b: Point['value']): Point['value'] {
  if (typeof a === 'number') return a + (b as number);
  const { count, sum = 0, buckets } = b as Histogram;
  const counts = buckets.counts.map((one, i) => one + a.buckets.counts[i]!);
  return { count: a.count + count, sum: (a.sum ?? 0) + sum, buckets: { ...buckets, counts } };
}

/** Attributes that differ may get the same labels, as 200 and "200" do. Their counts add up. */
function pointsOf({ dataPoints, dataPointType: type }: MetricData): Point[] {
  const points = new Map<unknown, Point>();
  for (const point of dataPoints as Point[]) {
    const attributes = labelsOf(point.attributes, type === DataPointType.HISTOGRAM);
    const id = type === DataPointType.GAUGE ? point : JSON.stringify(attributes);
    const twin = points.get(id);
    points.set(id, {
      ...point,
      attributes,
      value: twin ? sumOf(twin.value, point.value) : point.value,
    });
  }
  return [...points.values()];
}

/** Prometheus wants the unit in the name, and keeps `_count` for histograms. */
function nameOf(metric: MetricData): string {
  const { name: given, unit } = metric.descriptor;
  const suffix = SUFFIXES[unit];
  const isCounter = 'isMonotonic' in metric && metric.isMonotonic;
  const name = isCounter ? given : given.replace(/[._]count$/, '_usage');
  return suffix && !new RegExp(`[._]${suffix}([._]total)?$`).test(name)
    ? `${name}_${suffix}`
    : name;
}

/** The SDK's text for each series by itself, with its heading. */
function* seriesOf({ resource: { attributes }, scopeMetrics }: ResourceMetrics): Generator<string> {
  const resource = resourceFromAttributes(labelsOf(attributes));
  yield new PrometheusSerializer().serialize({ resource, scopeMetrics: [] });
  const withoutTarget = new PrometheusSerializer(undefined, false, undefined, true);
  for (const { scope, metrics } of scopeMetrics)
    for (const metric of metrics) {
      const descriptor = { ...metric.descriptor, name: nameOf(metric), unit: '' };
      for (const point of pointsOf(metric)) {
        const one = { ...metric, descriptor, dataPoints: [point] } as MetricData;
        yield withoutTarget.serialize({ resource, scopeMetrics: [{ scope, metrics: [one] }] });
      }
    }
}

/** The text that Prometheus scrapes. A name has one heading and one type, and a series comes once. */
export function pageOf(collected: ResourceMetrics, complain: Complain): string {
  const families = new Map<string, string[]>();
  const types = new Map<string, string>();
  const series = new Set<string>();
  for (const text of seriesOf(collected)) {
    const [help = '', type = '', ...rest] = text.trimEnd().split('\n');
    const samples = rest.filter((line) => !line.startsWith('#'));
    const id = samples[0]?.slice(0, samples[0].lastIndexOf(' '));
    if (!id) continue;
    const name = type.split(' ')[2]!;
    const names = type.endsWith(' histogram') ? HISTOGRAM_PARTS.map((part) => name + part) : [name];
    if (series.has(id) || names.some((one) => (types.get(one) ?? type) !== type)) {
      complain(`${name} lacks a series on /metrics, since another has the same name there`);
      continue;
    }
    series.add(id);
    for (const one of names) types.set(one, type);
    if (!families.has(type)) families.set(type, [help, type]);
    families.get(type)!.push(...samples);
  }
  return `${[...families.values()].flat().join('\n')}\n`;
}
