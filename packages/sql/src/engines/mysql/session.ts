export const DEFAULTS_QUERY = `select version() as version, @@sql_mode as modes,
  @@completion_type as completion, concat(@@character_set_client, @@character_set_results) as charsets`;

/** What no `set` puts back, since mysql2 and its prepared statements count on it. */
export const IDENTITY_QUERY = `select hex(concat_ws(' ', database(), @@character_set_client,
  @@character_set_results, @@collation_connection)) as identity`;

/** Where a connection is, for another to find it. MariaDB has no such variable. */
export const PLACE_QUERY = 'select @@server_uuid as uuid, connection_id() as id';

export interface ServerDefaults {
  readonly version: string;
  readonly modes: string;
  readonly completion: string;
  readonly charsets: string | null;
}

/** These modes change a value on its way in or out. */
const UNFAITHFUL = new Set(['', 'PAD_CHAR_TO_FULL_LENGTH', 'EMPTY_STRING_IS_NULL']);

/** The settings that Tenon keeps on a MySQL connection, as statements. */
export class MysqlSession {
  /** A server can be told to ignore the character set that a client asks for. */
  readonly utf8: boolean;
  readonly names = 'set names utf8mb4 collate utf8mb4_unicode_ci';
  readonly mariadb: boolean;
  readonly #fixed: string;

  constructor({ version, modes, completion, charsets }: ServerDefaults, strict: boolean) {
    this.mariadb = /mariadb/i.test(version);
    this.utf8 = charsets === 'utf8mb4utf8mb4';
    const kept = modes.split(',').filter((mode) => !UNFAITHFUL.has(mode));
    if (strict && !modes.includes('STRICT_')) kept.push('STRICT_TRANS_TABLES');
    this.#fixed = [
      "time_zone = '+00:00'",
      'autocommit = 1',
      'sql_select_limit = 18446744073709551615',
      `sql_mode = '${kept.join()}'`,
      ...(completion === 'NO_CHAIN' ? [] : ["completion_type = 'NO_CHAIN'"]),
    ].join(', ');
  }

  all(timeout: number): string {
    return `${this.limit(timeout)}, ${this.#fixed}`;
  }

  limit(ms: number): string {
    // A stream runs with no limit, and its reader may pause for longer than the usual minute.
    const writes = `net_write_timeout = ${ms ? 'default' : 86_400}`;
    return this.mariadb
      ? `set max_statement_time = ${ms / 1000}, ${writes}`
      : `set max_execution_time = ${Math.ceil(ms)}, ${writes}`;
  }
}
