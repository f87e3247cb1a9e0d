import { key, type Token } from './keys.js';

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
export const Lifecycle: Token<Lifecycle> = key('Lifecycle');

export interface LogMethod {
  (message: string): void;
  (fields: object, message: string): void;
}
/** The shape of a pino logger. It is silent unless a module binds one, as `@tenon/app` does. */
export interface Logger {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
  child(fields: Record<string, unknown>): Logger;
}
export const Logger: Token<Logger> = key('Logger');

const ignore = (): void => {};
export const silentLogger: Logger = {
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: ignore,
  child: () => silentLogger,
};

/** Added with `addTo(HealthCheck)`. A check fails by throwing, rejecting or giving `false`. */
export interface HealthCheck {
  readonly name: string;
  check(signal: AbortSignal): unknown;
}
export const HealthCheck: Token<HealthCheck> = key('HealthCheck');
