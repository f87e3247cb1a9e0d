const watchers = new WeakMap<AbortSignal, Set<(reason: unknown) => void>>();

function notify(event: Event): void {
  const signal = event.target as AbortSignal;
  for (const watcher of watchers.get(signal) ?? []) watcher(signal.reason);
}

/**
 * Calls `watcher` on abort, and gives the function that stops watching. Calls that share a signal
 * share one listener, since Node warns of a leak at the eleventh.
 */
export function onAbort(
  signal: AbortSignal | undefined,
  watcher: (reason: unknown) => void,
): () => void {
  if (signal?.aborted) watcher(signal.reason);
  if (!signal || signal.aborted) return () => {};
  const all = watchers.get(signal) ?? new Set();
  if (!all.size) signal.addEventListener('abort', notify);
  watchers.set(signal, all.add(watcher));
  return () => {
    if (all.delete(watcher) && !all.size) signal.removeEventListener('abort', notify);
  };
}

/** Settles as `work` does, unless the signal comes first. */
export function unlessAborted<T>(work: PromiseLike<T> | T, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const unwatch = onAbort(signal, reject);
    void Promise.resolve(work).then(resolve, reject).then(unwatch);
  });
}
