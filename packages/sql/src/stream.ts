import { statementSpan } from './spans.js';
import type { Pool } from './pool/pool.js';
import type { Request } from './pool/session.js';
import { begin } from './transactions/begin.js';
import { HeldConnection } from './transactions/connection.js';
import type { Hold } from './transactions/hold.js';

const BATCH = 1000;
let declared = 0;

/**
 * The rows of a query, read on the connection of `hold` or else on one of their own.
 * `current` gives the reader's hold, which may be a nested transaction that has the mutex.
 */
export async function* streamRows(
  pool: Pool,
  compile: () => Request,
  hold: Hold | undefined,
  current: () => Hold | undefined,
): AsyncGenerator<unknown> {
  const request = compile();
  const span = statementSpan(pool.source, request.text);
  try {
    for await (const rows of batchesOf(pool, request, hold, current))
      for (const row of rows) yield row;
  } catch (error) {
    span?.end(error);
    throw error;
  } finally {
    span?.end();
  }
}

async function* batchesOf(
  pool: Pool,
  request: Request,
  hold: Hold | undefined,
  current: () => Hold | undefined,
): AsyncGenerator<unknown[]> {
  const { embedded, cursors } = pool.source.driver;
  // Outside a transaction, a pooler would send each fetch to another connection.
  const adrift = hold?.session.link.pooled && !hold.session.inTransaction;
  if (embedded || adrift) {
    // Read at once, which leaves the connection free for the body of the loop.
    yield (await (hold?.orInner(current()) ?? pool).run(request)).rows;
    return;
  }
  const holder =
    hold ??
    (await (cursors
      ? begin(pool, undefined, {}, 'a stream')
      : HeldConnection.acquire(pool, 'a stream')));
  const at = (): Hold => holder.orInner(current());
  let complete = false;
  try {
    yield* cursors ? fromCursor(request, at) : fromSocket(request, at, !hold);
    complete = true;
  } finally {
    if (!hold) await (complete ? holder.commit() : holder.rollback());
  }
}

async function* fromCursor(request: Request, at: () => Hold): AsyncGenerator<unknown[]> {
  const cursor = `tenon_cursor_${++declared}`;
  const command = (text: string): Request => ({ text, values: [], timeout: request.timeout });
  const lasting = at().session.inTransaction ? '' : 'with hold ';
  await at().run({
    ...request,
    text: `declare ${cursor} no scroll cursor ${lasting}for ${request.text}`,
  });
  try {
    for (let size = BATCH; size === BATCH;) {
      const { rows } = await at().run(command(`fetch ${BATCH} from ${cursor}`));
      size = rows.length;
      yield rows;
    }
  } finally {
    // This fails only where the transaction has failed or ended, which closes the cursor too.
    await at()
      .run(command(`close ${cursor}`))
      .catch(() => {});
  }
}

async function* fromSocket(
  request: Request,
  at: () => Hold,
  ownsConnection: boolean,
): AsyncGenerator<unknown[]> {
  const { session } = at();
  const feed = await at().use(() => session.openFeed(request));
  try {
    for (;;) {
      const rows = await at().use(() => session.read(feed, request));
      if (!rows.length) return;
      yield rows;
    }
  } finally {
    // The server sends every row unless the connection ends, which a transaction cannot afford.
    if (!feed.done && ownsConnection) session.destroy();
    else feed.discard();
  }
}
