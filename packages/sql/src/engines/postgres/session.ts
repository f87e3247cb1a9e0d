import type { RunResult } from '../../database.js';

/** What every connection is told, so that values read the same whatever the server's defaults. */
const OUTPUT = {
  timezone: "'UTC'",
  datestyle: "'ISO'",
  intervalstyle: "'postgres'",
  extra_float_digits: '3',
  bytea_output: "'hex'",
  client_encoding: "'UTF8'",
};

const literal = (text: string): string => `E'${text.replace(/['\\]/g, '$&$&')}'`;

/** The schemas of a search path, each quoted as the server would read it. */
const schemasOf = (path: string): string[] =>
  (path.match(/"(?:[^"]|"")+"|[^\s,]+/g) ?? []).map((name) =>
    name.startsWith('"') && name.endsWith('"') && name.length > 2
      ? name
      : `"${name.toLowerCase().replaceAll('"', '""')}"`,
  );

export const timeoutValue = (ms: number): number => Math.min(Math.ceil(ms), 2 ** 31 - 1);

/** The settings that Tenon keeps on a PostgreSQL connection, as statements. */
export class PostgresSession {
  readonly #schemas: string | undefined;

  constructor(searchPath?: string) {
    this.#schemas = searchPath && schemasOf(searchPath).join(', ');
  }

  /** One `set` for each. With `local`, they last until the transaction ends. */
  statements(timeout: number, local = false): string[] {
    return this.#pairs(timeout, this.#schemas).map(
      ([name, value]) => `set ${local ? 'local ' : ''}${name} = ${value}`,
    );
  }

  /** The same as one query, whose settings last until the transaction ends. */
  query(timeout: number): string {
    const calls = this.#pairs(timeout, this.#schemas && literal(this.#schemas)).map(
      ([name, value]) => `set_config('${name}', ${value}::text, true)`,
    );
    return `select ${calls.join(', ')}`;
  }

  #pairs(timeout: number, path: string | undefined): [string, string | number][] {
    const all = { ...OUTPUT, statement_timeout: timeoutValue(timeout) };
    return Object.entries(path ? { ...all, search_path: path } : all);
  }
}

/**
 * Gives the statements that put back the user, the role and the settings as they are now. No catalog
 * lists a setting such as `app.tenant`, so only those that `custom` names are kept.
 */
export async function snapshot(
  ask: (text: string) => Promise<RunResult<unknown>>,
  local: boolean,
  custom: Iterable<string> = [],
): Promise<string> {
  // The role comes last, since it may not be allowed to set the others.
  const names = [...custom, 'role'].map(literal).join();
  const { rows } =
    await ask(`select name, current_setting(name, true) as value, session_user::text as login
    from unnest(array(select name from pg_settings where source = 'session' and name !~ '^transaction_')
      || array[${names}]) name`);
  const all = rows as { name: string; value: string | null; login: string }[];
  const login = literal(all[0]!.login);
  const sets = all.flatMap(({ name, value }) =>
    value === null ? [] : `set_config('${name}', ${literal(value)}, ${local})`,
  );
  return `select set_config('session_authorization', ${login}, false) where session_user <> ${login};
    reset role; reset all; select ${sets.join()}`;
}
