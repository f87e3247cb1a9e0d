import { key, type Token } from './keys.js';

/** Work for a start or a stop. If it gives a promise, that is awaited. */
export type Hook = () => unknown;

/** The hooks of the singleton that injects it. */
export interface Lifecycle {
  /** Runs before anything that depends on this binding is built. */
  onStart(hook: Hook): void;
  /** Runs once everything has started. Servers and consumers open here. */
  onReady(hook: Hook): void;
  /** Runs before anything stops, even if `onReady` never ran. Servers and consumers close here. */
  onDrain(hook: Hook): void;
  /** Runs after every dependent has stopped. The last one registered runs first. */
  onStop(hook: Hook): void;
  /** Aborted when a stop begins or the start fails, so that slow set-up can give up. */
  readonly signal: AbortSignal;
}
/**
 * Inject this to take part in start and stop.
 * @example
 * ```ts
 * binder.bind(Feed).toFactory([Lifecycle], (lifecycle) => {
 *   const feed = new Feed();
 *   lifecycle.onStop(() => feed.close());
 *   return feed;
 * });
 * ```
 */
export const Lifecycle: Token<Lifecycle> = key('Lifecycle');

/** Writes one line at its level. */
export interface LogMethod {
  /** Logs the message alone. */
  (message: string): void;
  /** Logs the message with fields. Put an error in `err`. */
  (fields: object, message: string): void;
}
/** The shape of a pino logger. It is silent unless a module binds one, as `@tenon/app` does. */
export interface Logger {
  /** For detail that is off unless `log.level` asks for it. */
  debug: LogMethod;
  /** For the ordinary course of things. */
  info: LogMethod;
  /** For trouble that the app got past. */
  warn: LogMethod;
  /** For work that failed. */
  error: LogMethod;
  /** A logger that adds `fields` to each line. */
  child(fields: Record<string, unknown>): Logger;
}
/** The app's log. */
export const Logger: Token<Logger> = key('Logger');
/** In a list of dependencies: the app's log, with the name of the class in each line's `logger`. */
export const ownLogger: Token<Logger> = key('ownLogger');

const ignore = (): void => {};
/** The logger to use when none is given. It writes nothing. */
export const silentLogger: Logger = {
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: ignore,
  child: () => silentLogger,
};

/** Added with `addTo(HealthCheck)`. A check fails by throwing, rejecting or giving `false`. */
export interface HealthCheck {
  /** How readiness and `tenon doctor` list it. */
  readonly name: string;
  /** May be async. `signal` is aborted when it runs late. */
  check(signal: AbortSignal): unknown;
}
/** The collection of checks that readiness runs. */
export const HealthCheck: Token<HealthCheck> = key('HealthCheck');
