import {
  context,
  metrics,
  propagation,
  ProxyTracerProvider,
  trace,
  type MeterProvider,
  type TextMapPropagator,
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';
import { contextManager } from './context.js';
import { isRegistered } from './internals.js';

/** What one SDK gives the API. */
export interface Offer {
  readonly trace: TracerProvider | undefined;
  readonly metrics: MeterProvider;
  readonly propagation: TextMapPropagator;
}

const APIS = { context, metrics, propagation, trace };
type Part = keyof typeof APIS;

const offers: Offer[] = [];
const ours = new Set<Part>();

/** Whether the app has set that part up itself. */
export const isForeign = (part: Part | 'diag'): boolean =>
  !ours.has(part as Part) && isRegistered(part);

const idle = new ProxyTracerProvider();

/** The API ties a tracer to the first provider that it meets, and a module's outlives that app. */
const newestTracing: TracerProvider = {
  getTracer(...scope) {
    const now = (): Tracer => (offers.at(-1)?.trace ?? idle).getTracer(...scope);
    return {
      startSpan: (...args) => now().startSpan(...args),
      startActiveSpan: (...args: unknown[]) =>
        now().startActiveSpan(...(args as Parameters<Tracer['startActiveSpan']>)),
    } as Tracer;
  },
};

function registerNewest(): void {
  for (const part of ours) APIS[part].disable();
  ours.clear();
  const offer = offers.at(-1);
  if (!offer) return;
  const register = (part: Part, set: () => unknown): unknown =>
    !isForeign(part) && set() && ours.add(part);
  register('context', () => context.setGlobalContextManager(contextManager));
  register('propagation', () => propagation.setGlobalPropagator(offer.propagation));
  register('trace', () => offer.trace && trace.setGlobalTracerProvider(newestTracing));
  register('metrics', () => metrics.setGlobalMeterProvider(offer.metrics));
}

/** Fills each part of the API that the app has not, until the result is called. */
export function offerGlobals(offer: Offer): () => void {
  offers.push(offer);
  registerNewest();
  return () => {
    offers.splice(offers.indexOf(offer), 1);
    registerNewest();
  };
}
