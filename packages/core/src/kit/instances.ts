import type { Binder } from '../module.js';
import type { BindingTarget } from '../targets.js';
import { HealthCheck, type Logger } from '../contracts.js';
import { messageOf, TenonError } from '../errors.js';
import { named, type Key } from '../keys.js';
import { within } from './deadline.js';
import { scrub } from '../secrets/scrub.js';
import { unobserved } from './observer.js';

/** The second argument of each integration's plain `open...` function. */
export interface OpenOptions {
  /** Names the instance in errors and logs, such as `redis.default`. */
  name?: string | undefined;
  /** Hears of trouble in the background. Silent by default. */
  logger?: Logger | undefined;
  /** The folder that paths are relative to; the current one by default. */
  root?: string | undefined;
  /** Gives up on opening. */
  signal?: AbortSignal | undefined;
}

/** Binds one instance as `named(key, name)`, and the one called `default` as `key` too. */
export function bindNamed<T>(binder: Binder, key: Key<T>, name: string): BindingTarget<T> {
  if (name === 'default') binder.bind(key).toKey(named(key, name));
  return binder.bind(named(key, name));
}

/** The last argument of `addHealthCheck`. */
export interface HealthCheckOptions {
  /** The check goes away when an override replaces one of these; the subject by default. */
  partOf?: readonly Key[] | undefined;
  /** With `false`, only `tenon doctor` runs the check, and readiness ignores it. */
  required?: boolean | undefined;
}

/**
 * Adds the health check of the instance at config `path`. It is also bound by that name, so that
 * `tenon doctor` can start it alone.
 */
export function addHealthCheck<T>(
  binder: Binder,
  path: string,
  subject: Key<T>,
  check: (subject: T, signal: AbortSignal) => unknown,
  { partOf = [subject], required = true }: HealthCheckOptions = {},
): void {
  const own = named(HealthCheck, path);
  binder
    .bind(own)
    .toFactory([subject as Key], (value) => ({
      name: path,
      check: (signal) => check(value as T, signal),
    }))
    .partOf(...partOf);
  if (required)
    binder
      .addTo(HealthCheck)
      .toKey(own)
      .partOf(...partOf);
}

/** How one health check went. */
export interface HealthResult {
  /** The check's own name. */
  readonly name: string;
  /** Whether it passed in time. */
  readonly ok: boolean;
  /** How long it took. */
  readonly ms: number;
  /** Why it failed, with secrets masked. */
  readonly error?: string;
}

/** Runs one check under a deadline. It never rejects. */
export async function runHealthCheck(check: HealthCheck, timeoutMs: number): Promise<HealthResult> {
  const began = performance.now();
  let error: string | undefined;
  try {
    const answer = await within(timeoutMs, (signal) => unobserved(() => check.check(signal)), {
      late: () => new TenonError('HEALTH_TIMEOUT', `No answer within ${timeoutMs} ms.`),
    });
    if (answer === false) error = 'The check gave false.';
  } catch (cause) {
    error = scrub(messageOf(cause));
  }
  const ms = Math.round(performance.now() - began);
  return { name: check.name, ok: error === undefined, ms, ...(error !== undefined && { error }) };
}
