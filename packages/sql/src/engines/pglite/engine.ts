import type { PGlite, PGliteOptions } from '@electric-sql/pglite';
import { importDriver } from '@tenon/core/kit';
import { checkInternals, stopOnCrash } from './internals.js';

/** Starts a PGlite. */
export type Start = (options: PGliteOptions) => Promise<PGlite>;

/** A checkpoint then deletes the log that it has made needless, and keeps none of it for reuse. */
const START_PARAMS = ['-c', 'wal_recycle=off'];
const NO_SPACE = 51;

export async function loadPglite(): Promise<Start> {
  const { PGlite } = await importDriver(
    '@electric-sql/pglite',
    () => import('@electric-sql/pglite'),
  );
  return async (options) => {
    let lastWords: string | undefined;
    const engine = await keepingExitCode(() =>
      PGlite.create({
        startParams: [...PGlite.defaultStartParams, ...START_PARAMS],
        ...options,
        onStderr(line) {
          lastWords = /^[^[]*\[\d+\] (?:PANIC|FATAL): +(.*)/.exec(line)?.[1] ?? lastWords;
          return options.onStderr?.(line) ?? true;
        },
      }),
    ).catch((cause: unknown) => {
      const reason = lastWords ?? fileFault(cause);
      throw reason ? new Error(reason, { cause }) : cause;
    });
    try {
      checkInternals(engine);
    } catch (error) {
      await closeEngine(engine);
      throw error;
    }
    stopOnCrash(engine, () => lastWords);
    return engine;
  };
}

/** The WebAssembly runtime reports a file's failure with no message, and by WASI's numbers. */
function fileFault(cause: unknown): string | undefined {
  const { name, errno } = cause as { name?: string; errno?: number };
  if (name !== 'ErrnoError') return undefined;
  if (errno === NO_SPACE) return 'No space left on device';
  return `a file could not be read or written (WASI error ${errno})`;
}

export function closeEngine(engine: Pick<PGlite, 'close'>): Promise<void> {
  return keepingExitCode(() => engine.close());
}

/** The WebAssembly runtime reports its own exits as the process's. */
async function keepingExitCode<T>(work: () => Promise<T>): Promise<T> {
  const { exitCode } = process;
  try {
    return await work();
  } finally {
    process.exitCode = exitCode;
  }
}
