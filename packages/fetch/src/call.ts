import { setTimeout as sleep } from 'node:timers/promises';
import { TenonError } from '@tenon/core';
import { backoff, onAbort } from '@tenon/core/kit';
import { explain } from './errors.js';
import { observedSend } from './observe.js';
import type { Defaults, Outgoing } from './outgoing.js';
import { responseOf } from './response.js';
import { mayRepeat, retryAfter } from './retries.js';
import { Route, type Agents } from './route.js';

const LONGEST_BACKOFF_MS = 10_000;

export interface Client extends Defaults, Agents {
  /** The function that fails each running call. */
  readonly running: Set<(cause: unknown) => void>;
}

/** One call, from its first request to the end of its response's body, under one deadline. */
export function call(client: Client, request: Outgoing): Promise<Response> {
  const { running, settings } = client;
  const { timeout, retries, maxResponseSize: limit } = settings;
  const { signal } = request;
  const deadline = performance.now() + timeout;
  const fits = (wait: number): boolean => performance.now() + wait < deadline;
  const late = (): void => fail(new TenonError('FETCH_TIMEOUT', `it took over ${timeout} ms.`));
  const timer = setTimeout(late, timeout);
  const unwatch = onAbort(signal, fail);
  /** Each is told of a failure: the caller, the span of a try, and the body. */
  const waiting: ((error: unknown) => void)[] = [];
  const onFailure = (reject: (error: unknown) => void): void => void waiting.push(reject);
  let route: Route;
  running.add(fail);

  function end(): void {
    clearTimeout(timer);
    unwatch();
    running.delete(fail);
    route.end();
  }

  function fail(cause: unknown): void {
    if (!running.has(fail)) return;
    const error: unknown = signal?.aborted ? signal.reason : explain(cause, client, request);
    for (const reject of waiting) reject(error);
    end();
  }

  async function withRetries(): Promise<Response | undefined> {
    for (let attempt = 0; running.has(fail); attempt++) {
      route = new Route(client, request);
      let wait = backoff(attempt + 1, settings.backoff, LONGEST_BACKOFF_MS);
      try {
        const received = await observedSend(client, request, attempt, onFailure, (headers) =>
          route.send(headers),
        );
        const isBusy = attempt < retries && mayRepeat(request, received.status);
        if (isBusy) wait = Math.max(wait, retryAfter(received.headers.get('retry-after')));
        if (!isBusy || !fits(wait))
          return responseOf(received, route.isComplete, { limit, onFailure, fail, end });
      } catch (error) {
        if (attempt === retries || !mayRepeat(request, error, route.isSent) || !fits(wait))
          throw error;
      }
      route.end();
      // The deadline's timer keeps the process alive, for only as long as the call lasts.
      await sleep(wait, undefined, { ref: false });
    }
    return undefined;
  }

  return new Promise((resolve, reject) => {
    onFailure(reject);
    withRetries().then((response) => response && resolve(response), fail);
  });
}
