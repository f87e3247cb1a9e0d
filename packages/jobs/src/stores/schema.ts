import { TenonError } from '@tenon/core';
import type { Transactions } from './store.js';

export interface Queryable {
  query(text: string, values?: unknown[]): Promise<{ rows: Record<string, unknown>[] }>;
}

/** What `@tenon/sql` offers for a PostgreSQL or PGlite database. */
export interface Postgres {
  readonly db: Transactions & {
    listen(
      channel: string,
      handler: (payload: string) => void,
      options: { onResume(): void },
    ): Promise<() => Promise<void>>;
  };
  readonly pool: Queryable & { connect(): Promise<Queryable & { release(): void }> };
  /** `migrations.auto` is on. */
  readonly migrates: boolean;
  /** For statements that must not wait behind a full pool. Early releases have none. */
  openReserve?(): Queryable & { close(): Promise<void> };
}

export const SCHEMA = 'bullmq';

/** Makes or upgrades the jobs' tables, or with `mayChange` off, refuses if that is needed. */
export async function migrate(
  { pool }: Postgres,
  store: string,
  mayChange: boolean,
): Promise<boolean> {
  const { LATEST_SCHEMA_VERSION, runMigrations } = await import('bullmq');
  const { rows: found } = await pool.query(
    `select to_regclass('${SCHEMA}.migration')::text as name`,
  );
  const { rows } = found[0]!.name
    ? await pool.query(`select max(version) as version from ${SCHEMA}.migration`)
    : { rows: [] };
  if (Number(rows[0]?.version) >= LATEST_SCHEMA_VERSION) return false;
  if (!mayChange) {
    const advice = `Run "tenon jobs migrate", or set ${store}.migrations.auto = true.`;
    throw new TenonError(
      'JOBS_MIGRATION_PENDING',
      `The jobs' tables in ${store} are missing or old. ${advice}`,
    );
  }
  const client = await pool.connect();
  await runMigrations(client as never, SCHEMA).finally(() => client.release());
  return true;
}

/**
 * Gives a function that puts the schema before each of its names in one of BullMQ's statements.
 * Those rely on `search_path`, which a connection that the app shares cannot have changed.
 */
export async function qualifier(pool: Queryable): Promise<(text: string) => string> {
  const { rows } = await pool.query(`
    select relname::text as name, 'table' as kind from pg_class where relnamespace = '${SCHEMA}'::regnamespace and relkind = 'r'
    union select proname::text, 'function' from pg_proc where pronamespace = '${SCHEMA}'::regnamespace
    union select typname::text, 'type' from pg_type where typnamespace = '${SCHEMA}'::regnamespace and typtype = 'e'`);
  const names = (wanted: string): string =>
    `(?:${rows.flatMap(({ name, kind }) => (kind === wanted && /^\w+$/.test(String(name)) ? name : [])).join('|')})`;
  const places = [
    `(?<=\\b(?:from|join|update|into|using)\\s+)${names('table')}\\b(?!\\.)`,
    `(?<![\\w.])${names('function')}(?=\\s*\\()`,
    `(?<=::)${names('type')}\\b`,
  ];
  const pattern = new RegExp(`\\b(?=${places.join('|')})`, 'gi');
  const known = new Map<string, string>();
  return (text) => {
    if (!known.has(text)) known.set(text, text.replace(/--.*/g, '').replace(pattern, `${SCHEMA}.`));
    return known.get(text)!;
  };
}
