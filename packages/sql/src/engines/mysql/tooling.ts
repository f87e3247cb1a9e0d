import { randomBytes } from 'node:crypto';
import { messageOf, TenonError } from '@tenon/core/kit';
import type { Database } from '../../database.js';
import { raw } from '../../tag.js';
import { headOf, mask } from '../../text/lexer.js';
import { quoteName } from '../../text/syntax.js';
import { beyondScratch, type Confinement, type Send, type Tooling } from '../tooling.js';

/** They make no difference to a check, and a confined user may not run them. */
const ON_SERVER =
  /^\s*(?:grant|revoke|flush|(?:create|alter|drop|rename)\s+(?:or\s+replace\s+)?(?:user|role)|set\s+(?:@@)?(?:global|persist(?:_only)?|(?:session[.\s]+)?sql_log_bin|password|default\s+role))\b/i;
/** The server refuses them too, unless the migrations run under its own login. */
const ON_DATABASES = /^(?:use|(?:create|drop)(?: or replace)? (?:database|schema))\b/;
const DEFINER = /\bdefiner\s*=\s*[\w'.%-]+(?:@[\w'.%-]+|\(\))?/i;
const OTHER_TABLES = `select 1 from information_schema.tables where table_schema not in
  ('mysql', 'sys', 'information_schema', 'performance_schema') and table_schema not like 'tenon_scratch_%' limit 1`;
const ACCOUNT = `select substring_index(current_user(), '@', -1) as host,
  @@log_bin and not @@log_bin_trust_function_creators as logged`;

export const tooling: Tooling = {
  messages: [
    ['column', /^Unknown column '(.+)' in /],
    ['table', /^Table '[^.]*\.(.+)' doesn't exist|^Unknown table '(?:[^.]*\.)?(.+?)'/],
    ['function', /^(?:FUNCTION|PROCEDURE) [^.]*\.(\S+) does not exist/],
    ['type', /^Unknown data type: '(.+)'/],
    ['syntax', /near '([^]*)' at line \d+$/],
    ['count', /^Column count doesn't match|different number of columns/],
    ['unsupported', /not supported in the prepared statement protocol/],
    ['other', /^Column '(.+)' in .* is ambiguous/],
  ],
  quotesRest: true,
  functions: [
    'select routine_name as name from information_schema.routines where routine_schema = database()',
    // MariaDB lists its own functions, and MySQL has them only in its help.
    'select lower(function) as name from information_schema.sql_functions',
    `select lower(t.name) as name from mysql.help_topic t join mysql.help_category c using (help_category_id)
      where c.name like '%Functions%' and t.name not like '% %' and version() not like '%MariaDB%'`,
  ],
  types: [],
  kindOf: ({ fatal }) => (fatal ? undefined : 'other'),
  server: { currentDatabase: 'database()', confine },
};

/** Any statement can name another database, so only the server can tell which to refuse. */
async function confine(server: Database, database: string): Promise<Confinement> {
  const run = (text: string): Promise<unknown[]> => server.query(raw(text));
  const { host, logged } = (await server.queryOne(raw(ACCOUNT)))!;
  // It must pass any rule for passwords that the server has.
  const login = { username: database, password: `${randomBytes(12).toString('hex')}-Aa1` };
  const user = `${database}@${quoteName(String(host), 'mysql')}`;
  const release = (): Promise<unknown> => run(`drop user if exists ${user}`);
  try {
    await run(`create user ${user} identified by '${login.password}'`);
    await run(`grant all on ${database}.* to ${user}`);
    // These only give hints.
    for (const table of ['help_topic', 'help_category'])
      await run(`grant select on mysql.${table} to ${user}`).catch(() => {});
    // With a binary log, a trigger or a function needs this. It opens no other database.
    if (logged) await run(`grant super on *.* to ${user}`).catch(() => {});
    return { login, run: runConfined, release };
  } catch (cause) {
    await release().catch(() => {});
    if (!(await run(OTHER_TABLES)).length) return { run: runConfined };
    throw new TenonError(
      'SQL_NO_SCRATCH',
      `${server.name} can reach the tables of other databases, and cannot make a user who could not (${messageOf((cause as Error).cause)}). Give it CREATE USER and GRANT OPTION, or rights on tenon_scratch_% alone.`,
    );
  }
}

async function runConfined(statement: string, send: Send): Promise<unknown> {
  const [head, code] = [headOf(statement, 'mysql'), mask(statement, 'mysql')];
  if (ON_DATABASES.test(head)) throw beyondScratch();
  if (ON_SERVER.test(code)) return;
  // A definer would lend a routine that user's rights.
  const found = /^(?:create|alter)\b/.test(head) && DEFINER.exec(code);
  if (!found) return send(statement);
  return send(statement.slice(0, found.index) + statement.slice(found.index + found[0].length));
}
