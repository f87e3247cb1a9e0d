/** Runs `work` with a signal that is aborted after `ms`, or with `outer`. */
export async function within<T>(
  ms: number,
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const follow = (): void => controller.abort(outer.reason);
  const late = (): void => controller.abort(new Error(`it took over ${ms} ms (sendTimeout)`));
  const timer = setTimeout(late, ms);
  if (outer.aborted) follow();
  // `AbortSignal.any` keeps a trace of each call on a signal that lives as long as this one.
  outer.addEventListener('abort', follow);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener('abort', follow);
  }
}
