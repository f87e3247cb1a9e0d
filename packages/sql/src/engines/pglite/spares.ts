import type { PGlite } from '@electric-sql/pglite';
import { EXCHANGE, wrapExchange } from './internals.js';

/** A PGlite, and the way to be done with it. */
export interface Lease {
  readonly engine: PGlite;
  close(): Promise<void>;
}

interface Spare {
  readonly engine: PGlite;
  /** What `strip` gave when the engine was new. */
  readonly blank: string;
}

const MAX_SPARES = 2;
const spares: Spare[] = [];

/** Methods that leave nothing in the PGlite object itself. */
const TRACELESS = new Set<unknown>(['query', 'sql', 'exec', 'describeQuery', 'isInTransaction']);
/** No catalog lists a custom setting such as `app.user`, and a reset leaves it empty, not unset. */
const CUSTOM_SETTING =
  // The end of a sentence in a comment, as in "reset it.", is not one.
  /set_config"?\s*\((?!\s*'\w+'\s*[,:])|\b(re)?set\s+(\w+\s+)?"?\w+"?\s*\.(\S|\s+"?\w+"?\s*([.=;\0]|to\b|from\b))/i;
/** The same may come of a `set` that is put together as it runs. */
const COMPUTED_SETTING = /['$]\s*(re)?set\s+((local|session)\s+)?"?\w*[%'$]/i;

const DROP_ALL = `do $$ declare one text; begin
  for one in select oid::regnamespace from pg_namespace
    where nspname !~ '^pg_' and nspname <> 'information_schema'
  loop execute format('drop schema if exists %s cascade', one); end loop;
  for one in select oid::regrole from pg_roles where oid >= 16384
  loop execute format('drop owned by %1$s cascade; drop role %1$s', one); end loop;
end $$`;
const CATALOGS = `select relname from pg_class
  where relnamespace = 'pg_catalog'::regnamespace and relkind = 'r' and relname <> 'pg_statistic'
  order by 1`;
const REFIT = `create schema public authorization pg_database_owner;
  grant usage on schema public to public;
  comment on schema public is 'standard public schema'`;

/** Drops every schema and role, and gives a text that differs if anything else has changed. */
async function strip(engine: PGlite): Promise<string> {
  if (engine.isInTransaction()) await engine.exec('rollback');
  await engine.exec('discard all');
  await engine.exec(DROP_ALL);
  // A row that was added or changed is newer than the rest, and one that was deleted is missed.
  const parts = (await engine.query<{ relname: string }>(CATALOGS)).rows.map(
    ({ relname }) => `select count(*) || ' ' || max(xmin::text::int8) from pg_catalog.${relname}`,
  );
  parts.push(
    `select string_agg(name || '=' || setting, ' ' order by seqno) from pg_file_settings`,
    `select current_user || ' ' || session_user`,
  );
  return JSON.stringify((await engine.query(parts.join(' union all '))).rows);
}

async function makeSpare(engine: PGlite): Promise<Spare> {
  // The first temporary table makes a schema that stays.
  await engine.exec('create temp table first ()');
  const blank = await strip(engine);
  await engine.exec(REFIT);
  return { engine, blank };
}

async function empty({ engine, blank }: Spare): Promise<boolean> {
  if ((await strip(engine)) !== blank) return false;
  await engine.exec(`select setseed(${Math.random()}); ${REFIT}`);
  // PostgreSQL's one timer, set for its statistics, would keep the process alive for ten seconds.
  // A nearer deadline takes its place.
  await engine.exec('set statement_timeout = 1');
  await engine.exec('reset statement_timeout; select pg_stat_force_next_flush()');
  return true;
}

/**
 * Lends an empty database in memory, since making one takes seconds. On its return it is kept
 * only if it is shown to be as new.
 */
export async function borrow(create: () => Promise<PGlite>): Promise<Lease> {
  const spare = spares.pop() ?? (await makeSpare(await create()));
  const { engine } = spare;
  const unsubscribes: (() => void)[] = [];
  let [returned, marked] = [false, false];

  const unwrap = wrapExchange(engine, (exchange) => (message, options) => {
    const bytes = Buffer.from(message.buffer, message.byteOffset, message.length);
    const text = bytes.toString('latin1');
    marked ||= CUSTOM_SETTING.test(text) || COMPUTED_SETTING.test(text);
    return exchange(message, options);
  });

  // Code that outlives its app must not reach the next one's database.
  const lent = new Proxy(engine, {
    // A test's spy would stay on the engine. The link's own wrapper is taken off on return.
    defineProperty(_, name, descriptor) {
      if (returned) return true;
      marked ||= name !== EXCHANGE;
      return Reflect.defineProperty(engine, name, descriptor);
    },
    get(_, name) {
      if (name === 'closed' && returned) return true;
      const member: unknown = Reflect.get(engine, name);
      if (typeof member !== 'function' || name === 'constructor') return member;
      if (name === EXCHANGE && !returned) return member;
      return (...args: unknown[]): unknown => {
        if (returned) throw new Error('PGlite is closed');
        const result: unknown = member.apply(engine, args);
        if (name === 'onNotification') unsubscribes.push(result as () => void);
        else marked ||= !TRACELESS.has(name);
        return result;
      };
    },
  });

  async function close(): Promise<void> {
    if (returned) return;
    returned = true;
    for (const unsubscribe of unsubscribes) unsubscribe();
    // Calls run in order, so this waits for any that are under way.
    await engine.exec('').catch(() => (marked = true));
    unwrap();
    const kept = !marked && (await empty(spare).catch(() => false));
    if (kept && spares.length < MAX_SPARES) spares.push(spare);
    else await engine.close();
  }
  return { engine: lent, close };
}
