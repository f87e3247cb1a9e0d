import { AggregationTemporality, InstrumentType } from '@opentelemetry/sdk-metrics';

const { COUNTER, GAUGE, HISTOGRAM, OBSERVABLE_COUNTER, OBSERVABLE_GAUGE } = InstrumentType;

/** The instruments that each preference sends as changes. */
const DELTAS: Record<string, InstrumentType[]> = {
  delta: [COUNTER, HISTOGRAM, OBSERVABLE_COUNTER, GAUGE],
  lowmemory: [COUNTER, HISTOGRAM],
};

/**
 * A cumulative reader repeats a gauge's last value when it is no longer observed, so a queue whose
 * store is down would look calm. A gauge's values are the same under either temporality.
 */
export const temporalityOf = (
  type: InstrumentType,
  preference = 'cumulative',
): AggregationTemporality =>
  type === OBSERVABLE_GAUGE || DELTAS[preference]?.includes(type)
    ? AggregationTemporality.DELTA
    : AggregationTemporality.CUMULATIVE;
