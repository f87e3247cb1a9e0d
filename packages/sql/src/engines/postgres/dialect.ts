import type { Driver, Link } from '../driver.js';
import { postgresCode } from './answers.js';
import { snapshot } from './session.js';

// A savepoint cannot check deferred constraints and leave them deferred. So its end makes them all
// immediate. The next one begins by deferring all but those that are declared immediate, which can be
// named even where a name is shared with a constraint that cannot be deferred.
const CHECK = 'set constraints all immediate';
const DEFER = `set constraints all deferred; do $$ begin execute (
  select coalesce('set constraints ' || string_agg(name, ', ') || ' immediate', '') from (
    select connamespace::regnamespace || '.' || quote_ident(conname) as name from pg_constraint
    where condeferrable and has_schema_privilege(connamespace, 'usage')
    group by 1 having not bool_or(condeferred)) declared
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
