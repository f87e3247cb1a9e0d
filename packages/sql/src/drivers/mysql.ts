import type { Socket } from 'node:net';
import { importDriver } from '@tenon/core/kit';
import type { Connection, ConnectionOptions, FieldPacket, ResultSetHeader } from 'mysql2';
import type { RunResult } from '../database.js';
import type { Settings } from '../settings.js';
import { noRows, type Driver, type Feed, type Link } from './driver.js';
import { MysqlFeed } from './mysql-feed.js';
import { converterOf, encode, mysqlCode } from './mysql-values.js';
import type { Server } from './server.js';
import { MYSQL_SESSION } from './session-settings.js';
import { conversionsOf, convertRows, exactInteger, returnedId } from './values.js';

const IN_TRANSACTION = 1;

export async function mysqlDriver(server: Server, settings: Settings): Promise<Driver> {
  const { default: mysql } = await importDriver('mysql2', () => import('mysql2'));
  const { tls } = server;
  const config = {
    supportBigNumbers: true,
    dateStrings: ['DATE'],
    timezone: 'Z',
    // The server allows about 16,000 in all, and mysql2 would let each connection keep that many.
    maxPreparedStatements: 200,
    // The pool has its own deadline, and clears it.
    connectTimeout: 0,
    // No server may ask for a local file.
    flags: ['-LOCAL_FILES'],
    // mysql2 checks the certificate's name only when asked.
    ...(tls && { ssl: { ...tls, verifyIdentity: tls.rejectUnauthorized !== false } }),
    ...settings.options,
    uri: server.url,
  } as ConnectionOptions;
  return {
    dialect: 'mysql',
    embedded: false,
    secrets: server.secrets,
    codeOf: mysqlCode,
    connect: (onLost) =>
      new MysqlLink(
        mysql.createConnection({ ...config }).on('error', onLost),
        settings.statementTimeout,
      ),
  };
}

class MysqlLink implements Link {
  inTransaction = false;
  #mariadb = false;

  constructor(
    readonly native: Connection,
    private readonly timeout: number,
  ) {
    // For an IP address mysql2 gives TLS no name, so the certificate would be held to "localhost".
    this.#socket._host ??= native.config.host;
  }

  get #socket(): Socket & { _host?: string | undefined } {
    return (this.native as unknown as { stream: Socket }).stream;
  }

  async open(): Promise<void> {
    const { rows } = await this.run('select version()', [], true);
    this.#mariadb = /mariadb/i.test(String(rows[0]));
    await this.script(`${MYSQL_SESSION}, autocommit = 1, ${this.#limit(this.timeout)}`);
  }

  run(sql: string, values: readonly unknown[], arrays?: boolean): Promise<RunResult<unknown>> {
    return new Promise((resolve, reject) => {
      const done = (error: Error | null, answer: unknown, fields?: FieldPacket[]): void => {
        if (error) reject(error);
        else resolve(this.#resultOf(sql, answer, fields, arrays));
      };
      const query = { sql, rowsAsArray: !!arrays };
      // `query` would escape values into the text, so it runs only what has none.
      if (values.length) this.native.execute(query, values.map(encode), done);
      else this.native.query(query, done);
    });
  }

  script(text: string): Promise<RunResult<unknown>> {
    return this.run(text, []);
  }

  limit(ms: number): string {
    return `set ${this.#limit(ms)}`;
  }

  /** An error carries no status, and a deadlock rolls the whole transaction back. */
  probe(): Promise<unknown> {
    return this.script('do 0');
  }

  feed(text: string, values: readonly unknown[]): Feed {
    return new MysqlFeed(this.native, text, values.map(encode));
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.native.end(() => resolve()));
  }

  destroy(): void {
    this.native.destroy();
    // That only half-closes the socket, which a server that does not answer leaves open.
    this.#socket.destroy();
  }

  #limit(ms: number): string {
    // A stream runs with no limit, and its reader may pause for longer than the usual minute.
    const writes = `net_write_timeout = ${ms ? 'default' : 86_400}`;
    return this.#mariadb
      ? `max_statement_time = ${ms / 1000}, ${writes}`
      : `max_execution_time = ${Math.ceil(ms)}, ${writes}`;
  }

  #resultOf(
    text: string,
    answer: unknown,
    fields: (FieldPacket | FieldPacket[] | undefined)[] | undefined,
    arrays: boolean | undefined,
  ): RunResult<unknown> {
    if (!fields) {
      const { affectedRows, insertId, serverStatus } = answer as ResultSetHeader;
      this.inTransaction = !!(serverStatus & IN_TRANSACTION);
      // The id is unsigned, but mysql2 reads it as signed.
      const id = insertId ? exactInteger(BigInt.asUintN(64, BigInt(insertId))) : undefined;
      return { ...noRows(), affected: affectedRows, insertId: id };
    }
    // A procedure gives a list of results, of which the first is the one wanted.
    if (!fields[0] || Array.isArray(fields[0])) {
      return this.#resultOf(text, (answer as unknown[])[0], fields[0], arrays);
    }
    const rows = answer as unknown[];
    const columns = fields as FieldPacket[];
    convertRows(rows, conversionsOf(columns, arrays, converterOf));
    const verb = /^\s*(insert|replace|update|delete)\b/i.exec(text)?.[1]?.toLowerCase();
    return {
      rows,
      columns: columns.map(({ name }) => name),
      affected: verb ? rows.length : 0,
      insertId: verb === 'insert' ? returnedId(rows) : undefined,
    };
  }
}
