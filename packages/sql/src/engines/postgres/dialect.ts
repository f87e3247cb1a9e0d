import type { Driver, Link } from '../driver.js';
import { postgresCode } from './answers.js';
import { snapshot } from './session.js';

// A savepoint cannot check deferred constraints and leave them deferred. So its end makes them all
// immediate, and the next one begins by deferring those that are declared so.
const CHECK = 'set constraints all immediate';
const DEFER = `do $$ begin execute (
  select coalesce('set constraints ' || string_agg(name, ', ') || ' deferred', '') from (
    select connamespace::regnamespace || '.' || quote_ident(conname) as name from pg_constraint
    where conname in (select conname from pg_constraint where condeferred) and has_schema_privilege(connamespace, 'usage')
    group by 1 having bool_and(condeferrable) and bool_or(condeferred)) declared
); end $$`;

/** What a server and PGlite have in common. */
export const POSTGRES = {
  dialect: 'postgres',
  system: 'postgresql',
  arrays: true,
  cursors: true,
  codeOf: postgresCode,
  transactions: {
    begin: ({ isolation, readOnly }) => [
      `begin${isolation ? ` isolation level ${isolation}` : ''}${readOnly ? ' read only' : ''}`,
    ],
    commit: ['commit'],
    readOnly: 'set transaction read only',
    // One failed statement would otherwise spoil all that follow it.
    autocommit: {
      begin: `savepoint tenon_statement; ${DEFER}`,
      commit: `${CHECK}; release tenon_statement`,
      rollback: 'rollback to tenon_statement; release tenon_statement',
    },
  },
} satisfies Partial<Driver>;

export async function imitateTransaction(
  link: Link,
  custom: Iterable<string>,
): Promise<() => Promise<unknown>> {
  const restore = await snapshot((text) => link.script(`${DEFER}; ${text}`), true, custom);
  return () => link.script(`${CHECK}; ${restore}`);
}
