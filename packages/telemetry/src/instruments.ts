import type { BatchObservableCallback, Meter, Observable } from '@opentelemetry/api';
import type { Attributes, Gauge, Metric } from '@tenon/core/kit';
import { Readings } from './readings.js';

// The conventions' bounds for a database's calls and for HTTP, together.
const SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

type Labels = Record<string, string | number | boolean>;
type Recorder = (value: number, labels: Labels) => void;

export function defined(attributes: Attributes | undefined): Labels {
  const into: Labels = {};
  for (const name in attributes) {
    const value = attributes[name];
    if (value !== undefined) into[name] = value;
  }
  return into;
}

/** Makes one meter's instruments from the modules' own descriptions, as they turn up. */
export class Instruments {
  readonly #recorders = new Map<string, Recorder>();
  readonly #observables = new Map<string, Observable>();
  readonly #readings = new Readings();
  #unfollow: (() => void) | undefined;

  constructor(private readonly meter: Meter) {}

  record(metric: Metric, value: number, labels: Labels): void {
    let recorder = this.#recorders.get(metric.name);
    if (!recorder) this.#recorders.set(metric.name, (recorder = this.#recorderOf(metric)));
    recorder(value, labels);
  }

  /** From now on, reads these gauges and no others. */
  follow(gauges: ReadonlySet<Gauge>): void {
    this.#unfollow?.();
    const followed = [...gauges];
    if (!followed.length) return;
    for (const { metrics } of followed) for (const metric of metrics) this.#observableOf(metric);
    const observables = [...this.#observables.values()];
    const callback: BatchObservableCallback = async (result) => {
      for (const [metric, value, labels] of await this.#readings.of(followed))
        result.observe(this.#observableOf(metric), value, defined(labels));
    };
    this.meter.addBatchObservableCallback(callback, observables);
    this.#unfollow = () => this.meter.removeBatchObservableCallback(callback, observables);
  }

  #observableOf({ name, type, unit, description }: Metric): Observable {
    if (!this.#observables.has(name)) {
      const make = type === 'level' ? 'createObservableUpDownCounter' : 'createObservableGauge';
      this.#observables.set(name, this.meter[make](name, { unit, description }));
    }
    return this.#observables.get(name)!;
  }

  #recorderOf({ name, type, unit, description }: Metric): Recorder {
    const advice = unit === 's' ? { explicitBucketBoundaries: SECONDS } : {};
    const options = { unit, description, advice };
    const { meter } = this;
    if (type === 'counter' || type === 'level') {
      const sum = meter[type === 'level' ? 'createUpDownCounter' : 'createCounter'](name, options);
      return (value, labels) => sum.add(value, labels);
    }
    const series = meter[type === 'gauge' ? 'createGauge' : 'createHistogram'](name, options);
    return (value, labels) => series.record(value, labels);
  }
}
