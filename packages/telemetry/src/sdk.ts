import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { metrics, trace } from '@opentelemetry/api';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import type { Logger } from '@tenon/core';
import { observe, waitAtMost, watchGauges } from '@tenon/core/kit';
import { complainTo, logDiagnostics } from './complaints.js';
import { watchEventLoop } from './event-loop.js';
import { isForeign, offerGlobals } from './globals.js';
import { Instruments } from './instruments.js';
import { checkRegistry } from './internals.js';
import { SdkObserver } from './observer.js';
import type { Plan } from './plan.js';
import { ScrapeReader } from './prometheus.js';
import { propagatorOf, pushReadersOf, resourceOf, tracerProviderOf } from './providers.js';
import { OPT_IN, type Settings } from './settings.js';

const SCOPE = '@tenon/telemetry';

export interface Sdk {
  /** Serves `/metrics`, if the plan has that, and gives its URL. */
  listen(): Promise<string | undefined>;
  flush(): Promise<void>;
  close(): Promise<void>;
}

interface Surroundings {
  readonly logger: Logger;
  readonly root: string;
  /** Whether `/metrics` is served without being asked for. */
  readonly servesUnasked: boolean;
}

/** Sets up each part of OpenTelemetry that the app has not, and begins to observe the modules. */
export async function startSdk(
  plan: Plan,
  settings: Settings,
  { logger, root, servesUnasked }: Surroundings,
): Promise<Sdk> {
  checkRegistry();
  const [closing, closed] = [new AbortController(), new AbortController()];
  // Each batch that waits listens to one of them.
  setMaxListeners(0, closing.signal, closed.signal);
  const sending = { complain: complainTo(logger), closing: closing.signal, closed: closed.signal };
  const resource = resourceOf(plan, settings, root);

  const tracing = isForeign('trace') ? undefined : tracerProviderOf(plan, resource, sending);
  // Only now, since that provider grumbles at variables which the plan has judged and overrides.
  const stopDiagnostics = logDiagnostics(logger, plan.logLevel);
  const theirs = isForeign('metrics') ? metrics.getMeterProvider() : undefined;
  const { scrape } = plan;
  const reader =
    scrape && (scrape.isAsked || (servesUnasked && !theirs))
      ? new ScrapeReader(complainTo(logger))
      : undefined;
  const readers = [...(theirs ? [] : pushReadersOf(plan, sending)), ...(reader ? [reader] : [])];
  const metering = new MeterProvider({ resource, readers });
  const withdraw = offerGlobals({
    trace: tracing,
    metrics: metering,
    propagation: propagatorOf(plan),
  });

  const own = readers.length ? [new Instruments(metering.getMeter(SCOPE))] : [];
  const instruments = theirs ? [new Instruments(theirs.getMeter(SCOPE)), ...own] : own;
  const withheld = OPT_IN.filter((name) => !settings.include?.includes(name));
  const stops = [
    observe(new SdkObserver((tracing ?? trace).getTracer(SCOPE), instruments, own, withheld)),
    watchGauges((gauges) => instruments.forEach((one) => one.follow(gauges))),
  ];
  const stopEventLoop = watchEventLoop();

  async function close(): Promise<void> {
    for (const stop of stops) stop();
    closing.abort();
    const sent = Promise.allSettled([tracing?.shutdown(), metering.shutdown()]);
    await waitAtMost(sent, settings.closeTimeout);
    closed.abort();
    // What was cut off logs its loss.
    await nextTurn();
    for (const one of instruments) one.follow(new Set());
    stopEventLoop();
    withdraw();
    stopDiagnostics();
  }

  async function listen(): Promise<string | undefined> {
    const url = await reader?.listen(scrape!.host, scrape!.port);
    if (url) logger.info(`Serving metrics on ${url}`);
    return url;
  }

  const { otlp, console } = plan.routes.TRACES;
  if (tracing && otlp) logger.info(`Sending traces to ${otlp.url.origin}`);
  else if (tracing && !console)
    logger.info('Traces are not sent, as no telemetry.endpoint is in use');
  else if (!tracing) {
    const unused = (['endpoint', 'sampleRatio', 'serviceName'] as const).filter(
      (name) => settings[name] !== undefined,
    );
    if (unused.length)
      logger.warn(
        `The app's own SDK takes the spans, so they do not follow telemetry.${unused.join(', ')}`,
      );
  }
  return {
    listen,
    flush: async () => void (await Promise.all([tracing?.forceFlush(), metering.forceFlush()])),
    close,
  };
}
