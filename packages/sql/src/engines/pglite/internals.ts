// Every reach past PGlite's documented API. `checkInternals` proves at start that each is there.
import type { PGlite } from '@electric-sql/pglite';
import { messageOf } from '@tenon/core/kit';
import { assertInternals } from '../driver.js';

/** The entry points into the WebAssembly that PGlite calls for a statement, and to shut down. */
const ENTRY_POINTS = [
  '_PostgresMainLoopOnce',
  '_PostgresMainLongJmp',
  '_PostgresSendReadyForQueryIfNecessary',
  '_pq_buffer_remaining_data',
  '_pgl_pq_flush',
  '_pgl_run_atexit_funcs',
] as const;

/** The exit status by which PostgreSQL reports an ordinary error to PGlite. */
const ORDINARY_ERROR = 100;

/** Sends one message of the wire protocol. Every statement passes here, whoever sends it. */
export type Exchange = PGlite['execProtocolStream'];

export const EXCHANGE = 'execProtocolStream';

/** PostgreSQL has ended inside PGlite, and only a new start brings it back. */
export class Crash extends Error {
  /** As a server calls the error that ends it. */
  readonly severity = 'PANIC';
}

export function checkInternals(engine: PGlite): void {
  assertInternals('@electric-sql/pglite', {
    ...Object.fromEntries(ENTRY_POINTS.map((name) => [name, engine.Module?.[name]])),
    [EXCHANGE]: engine[EXCHANGE],
    POSTGRES_MAIN_LONGJMP: Reflect.get(engine, 'POSTGRES_MAIN_LONGJMP') === ORDINARY_ERROR,
  });
}

/** Puts `wrap`'s function in the way of every message, and gives the way to take it out. */
export function wrapExchange(engine: PGlite, wrap: (exchange: Exchange) => Exchange): () => void {
  const exchange = engine[EXCHANGE];
  engine[EXCHANGE] = wrap(exchange.bind(engine));
  return () => void (engine[EXCHANGE] = exchange);
}

/**
 * Makes the statement in which PostgreSQL crashes throw a `Crash`, and so every later one.
 * PGlite itself swallows the exception and calls into what is left, which then spins for ever or
 * answers with no rows. `lastWords` gives the reason that PostgreSQL logged, if it did.
 */
export function stopOnCrash(engine: PGlite, lastWords: () => string | undefined): void {
  const runtime: Record<(typeof ENTRY_POINTS)[number], () => unknown> = engine.Module;
  let crash: Crash | undefined;
  for (const name of ENTRY_POINTS) {
    const enter = runtime[name];
    runtime[name] = () => {
      try {
        if (!crash) return enter();
      } catch (cause) {
        if ((cause as { status?: number }).status === ORDINARY_ERROR) throw cause;
        const reason = lastWords() ?? messageOf(cause);
        crash = new Crash(`PGlite has stopped until the app is restarted: ${reason}`, { cause });
      }
      // PGlite's loop ignores any other exception. For this one it calls the next entry point.
      throw name === '_PostgresMainLoopOnce' ? { status: ORDINARY_ERROR } : crash;
    };
  }
}
