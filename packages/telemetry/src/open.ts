import { metrics, trace, type Meter, type Tracer } from '@opentelemetry/api';
import { key, type Token } from '@tenon/core';
import { parseSettings, silentLogger, type OpenOptions } from '@tenon/core/kit';
import { planOf } from './plan.js';
import { settings as schema, type Settings, type TelemetrySettings } from './settings.js';

/** The running SDK. */
export interface Telemetry {
  /** For the app's own spans. */
  readonly tracer: Tracer;
  /** For the app's own metrics. */
  readonly meter: Meter;
  /** Where Prometheus scrapes, if that is served. A command does not serve it. */
  readonly metricsUrl: string | undefined;
  /** Sends now what would wait for its batch. */
  flush(): Promise<void>;
}
/**
 * Inject it to add spans and metrics of your own.
 * @example
 * ```ts
 * binder.bind(Loans).toFactory([Telemetry], ({ meter }) => meter.createCounter('library.loans'));
 * ```
 */
export const Telemetry: Token<Telemetry> = key('Telemetry');

/** An SDK that was started with no injector. */
export interface OpenedTelemetry extends Telemetry {
  /** Sends what is left, for up to `closeTimeout`, and stops observing. */
  close(this: void): Promise<void>;
}

/** It holds no port until it is told to listen. */
export interface Opened {
  readonly telemetry: OpenedTelemetry;
  listen(): Promise<void>;
}

export async function open(
  settings: Settings,
  { logger = silentLogger, root = '.' }: OpenOptions,
  servesUnasked: boolean,
): Promise<Opened> {
  const plan = planOf(settings, process.env);
  if (!plan.isDisabled) for (const warning of plan.warnings) logger.warn(warning);
  // Loaded here, so that a check or a command does not pay for it.
  const sdk = plan.isDisabled
    ? undefined
    : await (await import('./sdk.js')).startSdk(plan, settings, { logger, root, servesUnasked });
  let closing: Promise<void> | undefined;
  let metricsUrl: string | undefined;
  const telemetry: OpenedTelemetry = {
    tracer: trace.getTracer('app'),
    meter: metrics.getMeter('app'),
    get metricsUrl() {
      return metricsUrl;
    },
    flush: async () => closing ?? sdk?.flush(),
    close: async () => (closing ??= sdk?.close()),
  };
  return { telemetry, listen: async () => void (metricsUrl = await sdk?.listen()) };
}

/** Begins to observe every module in the process, with no injector. Call it before they open. */
export async function openTelemetry(
  settings: TelemetrySettings = {},
  options: OpenOptions = {},
): Promise<OpenedTelemetry> {
  options.signal?.throwIfAborted();
  const parsed = parseSettings(schema, settings, options.name ?? 'telemetry');
  const opened = await open(parsed, options, true);
  await opened.listen().catch(async (error: unknown) => {
    await opened.telemetry.close();
    throw error;
  });
  return opened.telemetry;
}
