// A connection reaches the tables of one database, but roles and their rights are the whole server's.
// A lesser login would not do, since extensions and `owner to` need the given one. So a statement
// runs in a savepoint, and is undone if the server says that it wrote to a catalog that all share.
// A role that it made is then made bare, for later statements to name, and is dropped at the end.
import { TenonError } from '@tenon/core/kit';
import type { Database } from '../../database.js';
import { raw } from '../../tag.js';
import { headOf } from '../../text/lexer.js';
import { quoteName } from '../../text/syntax.js';
import { beyondScratch, oneByOne, type Confinement, type Send } from '../tooling.js';

const ON_SERVER = /^(?:create|alter|drop) (?:database|tablespace|subscription|system)\b/;
/** They make no difference to a check, and could fail for what other databases hold. */
const ON_ROLES = /^(?:(?:alter|drop) (?:role|group|user(?! mapping))|reassign owned)\b/;
const NEW_ROLE = /^create (?:role|group|user(?! mapping))\b/;
/** These stay within the database, and some of them cannot run in a savepoint. */
const LOCAL =
  /^(?:(?:create|alter|drop) (?!(?:role|group|user|owned)\b)|(?:begin|start|commit|end|rollback|abort|savepoint|release|set)\b)/;
/** What `vacuum`, and a procedure that commits, say in a transaction. */
const NEEDS_NO_TRANSACTION = ['25001', '2D000'];
const DUPLICATE = '42710';

// The counts are of this connection's own writes. The scratch database may change its own settings.
const SHARED_STATE = `select
  (select sum(pg_stat_get_xact_tuples_inserted(oid) + pg_stat_get_xact_tuples_updated(oid)
      + pg_stat_get_xact_tuples_deleted(oid))
    from pg_class where relisshared and relname not in ('pg_shdepend', 'pg_db_role_setting')) as writes,
  array(select s::text from pg_db_role_setting s where setdatabase not in
    (select oid from pg_database where datname like 'tenon_scratch_%') order by 1)::text as settings`;

const stateOf = async (send: Send): Promise<string> =>
  JSON.stringify((await send(SHARED_STATE)).rows);

async function rolesOf(send: Send): Promise<string[]> {
  const { rows } = await send('select rolname::text as name from pg_roles');
  return (rows as { name: string }[]).map(({ name }) => quoteName(name, 'postgres'));
}

export async function confine(server: Database): Promise<Confinement> {
  if ((await server.queryOne(raw('show track_counts')))?.track_counts !== 'on') {
    const message = `${server.name} needs track_counts, to tell what migrations change. Turn it on.`;
    throw new TenonError('SQL_NO_SCRATCH', message);
  }
  const ask = (text: string): Promise<unknown> => server.execute(raw(text));
  const made: string[] = [];
  return {
    run: oneByOne('postgres', async (statement, send, inTransaction) => {
      const head = headOf(statement, 'postgres');
      if (ON_SERVER.test(head)) throw beyondScratch();
      if (ON_ROLES.test(head)) return;
      if (LOCAL.test(head)) return send(statement);
      try {
        for (const role of await runGuarded(statement, send, inTransaction)) {
          await ask(`create role ${role}`);
          made.push(role);
          // Only a member can give it a table.
          await ask(`grant ${role} to current_user`);
        }
      } catch (error) {
        const { code = '' } = Object((error as Error).cause) as { code?: string };
        if (!inTransaction && NEEDS_NO_TRANSACTION.includes(code)) return send(statement);
        if (code !== DUPLICATE || !NEW_ROLE.test(head)) throw error;
      }
    }),
    async release() {
      // Another check may have come to use it.
      for (const role of made) await ask(`drop role ${role}`).catch(() => {});
    },
  };
}

/** Keeps the statement only if it stays within the database. Returns the roles that it would make. */
async function runGuarded(statement: string, send: Send, nested: boolean): Promise<string[]> {
  const [begin, keep, undo] = nested
    ? ['savepoint tenon_scratch', 'release tenon_scratch', 'rollback to tenon_scratch']
    : ['begin', 'commit', 'rollback'];
  await send(begin);
  let roles: string[];
  try {
    const before = await stateOf(send);
    await send(statement);
    if ((await stateOf(send)) === before) return await send(keep).then(() => []);
    roles = await rolesOf(send);
  } catch (error) {
    await send(undo).catch(() => {});
    throw error;
  }
  await send(undo);
  const left = await rolesOf(send);
  return roles.filter((role) => !left.includes(role));
}
