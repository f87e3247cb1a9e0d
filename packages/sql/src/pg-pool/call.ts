import { TenonError } from '@tenon/core/kit';
import type { PlainQuery } from '../engines/driver.js';
import type { Request } from '../pool/session.js';

export type Callback = (error: Error | undefined, ...results: unknown[]) => void;

/** A cursor or a stream, which speaks the protocol itself. */
export interface Submittable {
  submit(connection: unknown): void;
  handleError(error: unknown): void;
  callback?: Callback | undefined;
}

export const isSubmittable = (config: unknown): config is Submittable =>
  typeof (config as Submittable | undefined)?.submit === 'function';

type Config = Partial<PlainQuery> & { callback?: Callback; query_timeout?: number };

/** Reads the arguments of pg's `query`, in any of their forms. */
export function callOf(
  [first, second, third]: unknown[],
  types: PlainQuery['types'],
  timeout: number,
): { request: Request; callback: Callback | undefined } {
  if (first === null || first === undefined) {
    throw new TypeError('Client was passed a null or undefined query');
  }
  const config = (typeof first === 'string' ? { text: first } : first) as Config;
  // Some libraries pass an object whose text and values are getters.
  const { text = '', name, rowMode, rows, queryMode } = config;
  const values = (typeof second === 'function' ? undefined : second) ?? config.values;
  if (values && !Array.isArray(values)) throw new TypeError('Query values must be an array');
  const plain = { text, values, name, rowMode, rows, queryMode, types: config.types ?? types };
  return {
    request: {
      text,
      values: [],
      timeout: config.query_timeout ?? timeout,
      plain: plain as PlainQuery,
    },
    callback: [third, second, config.callback].find((one) => typeof one === 'function') as Callback,
  };
}

/** Libraries look for the server's own error, with its SQLSTATE as the code. */
export function asPgError(error: unknown): unknown {
  if (!(error instanceof TenonError) || !(error.cause instanceof Error)) return error;
  if (error.code === 'SQL_COMMIT_UNKNOWN') return error;
  if (error.code !== 'SQL_ROLLED_BACK')
    return error.cause instanceof TenonError ? error : error.cause;
  return Object.assign(new Error(error.message, { cause: error }), {
    code: '25P02',
    severity: 'ERROR',
  });
}

/** Gives the outcome to the callback if there is one, and otherwise as a promise. */
export function answer(
  work: Promise<unknown>,
  callback: Callback | undefined,
): Promise<unknown> | undefined {
  const outcome = work.catch((error: unknown) => Promise.reject(asPgError(error)));
  if (!callback) return outcome;
  // A callback that throws is an uncaught exception, as it is with pg.
  outcome.then(
    (result) => process.nextTick(callback, undefined, result),
    (error: Error) => process.nextTick(callback, error),
  );
  return undefined;
}
