import type { Offers } from '@tenon/core/kit';
import types from 'pg-types';
import { Pool } from '../pool/pool.js';
import type { PooledDatabase } from '../pooled-database.js';
import { answer, callOf } from './call.js';
import type { PgPool } from './pg-pool.js';

/** For statements that cannot wait in line, such as the renewal of a lock. */
type Reserve = ReturnType<NonNullable<Offers['postgres']['openReserve']>>;

/** Uses the pool while that has room, and otherwise one connection beyond `pool.max`. */
export function openReserve({ parts: { pool, current } }: PooledDatabase, shared: PgPool): Reserve {
  const { name, driver, settings } = pool.source;
  let extra: Pool | undefined;
  let isClosed = false;
  const hasRoom = (): boolean => {
    const { total, idle, waiting } = pool.counts;
    return idle > 0 || (total < pool.max && !waiting);
  };
  return {
    query(text, values) {
      if (driver.embedded || isClosed || hasRoom() || current()) return shared.query(text, values);
      extra ??= new Pool({
        ...pool.source,
        name: `${name}.reserve`,
        settings: { ...settings, pool: { ...settings.pool, max: 1 } },
      });
      const { request } = callOf([text, values], types, settings.statementTimeout);
      return answer(extra.run(request), undefined) as ReturnType<Reserve['query']>;
    },
    async close() {
      isClosed = true;
      await extra?.close();
    },
  };
}
