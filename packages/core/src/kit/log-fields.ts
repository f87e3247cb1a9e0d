import { Ambient, storage, withValue, type Frame } from '../ambient.js';
import { observer } from './observer.js';

const current = new Ambient<Readonly<Record<string, unknown>>>();

/** `frame`, which is the current one, with more fields. */
export function addLogFields(frame: Frame | undefined, fields: object): Frame {
  const outer = frame && current.get();
  return withValue(frame, current, outer ? { ...outer, ...fields } : fields);
}

/** Adds `fields` to every line that the app's logger writes inside `fn`, across awaits. */
export function withLogFields<R>(fields: Readonly<Record<string, unknown>>, fn: () => R): R {
  return storage.run(addLogFields(storage.getStore(), fields), fn);
}

/**
 * A copy of the fields that `withLogFields` has set, such as the request's id, and the trace's.
 * @example
 * ```ts
 * binder.bind(Logger).toValue(pino({ mixin: logFields }));
 * ```
 */
export const logFields = (): Record<string, unknown> => ({
  ...current.get(),
  ...observer()?.logFields(),
});
