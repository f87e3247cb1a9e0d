import { diag } from '@opentelemetry/api';
import { diagLogLevelFromString } from '@opentelemetry/core';
import type { Logger } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';
import { isForeign } from './globals.js';

const QUIET_MS = 60_000;

/** A `reason` is logged after the message, and does not make it another kind. */
export type Complain = (message: string, reason?: string) => void;

/**
 * Warns of each kind of trouble once a minute, since an outage repeats it with every batch.
 * It takes 20 kinds, so each source has its own, lest a noisy one hide another's losses.
 */
export function complainTo(logger: Logger): Complain {
  const heard = new Set<string>();
  let until = 0;
  return (message, reason) => {
    if (performance.now() > until) {
      heard.clear();
      until = performance.now() + QUIET_MS;
    }
    // A long address would fill the kind by itself.
    const kind = message.replace(/https?:\S+|\d+/g, '').slice(0, 40);
    if (!heard.has(kind) && heard.add(kind).size <= 20)
      logger.warn(scrub(reason ? `${message}: ${reason}` : message));
  };
}

/** Sends the SDK's own messages to the app's log, until the result is called. */
export function logDiagnostics(logger: Logger, level: string): () => void {
  if (isForeign('diag')) return () => {};
  const complain = complainTo(logger);
  // Later arguments may be whole batches, or a collector's headers.
  const warn = (message: unknown): void => complain(`OpenTelemetry: ${messageOf(message)}`);
  const debug = (message: unknown): void => logger.debug(`OpenTelemetry: ${messageOf(message)}`);
  diag.setLogger(
    { error: warn, warn, info: debug, debug, verbose: debug },
    diagLogLevelFromString(level),
  );
  return () => diag.disable();
}
