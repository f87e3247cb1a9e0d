import { executionAsyncResource } from 'node:async_hooks';

let kept: object | undefined;

/**
 * Holds on to one of Node's tick objects. If full collections find none alive, as in an idle server,
 * V8 drops their shape, and `process.nextTick` stays five times slower. Each request calls it often.
 */
export function keepTicksFast(): void {
  if (!kept) process.nextTick(() => (kept = executionAsyncResource()));
}
