import type { Connection, FieldPacket, ResultSetHeader } from 'mysql2';
import type { RunResult } from '../../database.js';
import type { Settings } from '../../settings.js';
import { headOf } from '../../text/lexer.js';
import { noRows, type Description, type Feed, type Link } from '../driver.js';
import { MysqlCanceller, type Connect } from './canceller.js';
import { MysqlFeed } from './feed.js';
import * as internals from './internals.js';
import { MysqlPrepared } from './prepared.js';
import {
  DEFAULTS_QUERY,
  IDENTITY_QUERY,
  MysqlSession,
  PLACE_QUERY,
  type ServerDefaults,
} from './session.js';
import type { MysqlValues } from './values.js';
import { convertRows, exactInteger, returnedId } from '../values.js';

const HEAD_START_MS = 300;
/** The statement cannot be prepared, or the server has too many that are. */
const NOT_PREPARED = new Set([1295, 1461]);

// These are for the first words of a statement.
const READS = /^(?:select|with|values|table)\b/;
const PLAIN = /^(?:select|insert|update|delete|replace|with|savepoint|release|rollback to|show)\b/;
// The status is the same before and after these, though another transaction has begun.
const RESTARTS = /^(?:begin(?! not)|start transaction|(?:commit|rollback)(?: work)? and chain)\b/;
// No question shows a table lock. A statement prepared in between stays tied to its database and
// character set, even once they are put back.
const SPOILS = /^(?:use|set (?:names|character set|charset)|lock tables?)\b/;

export class MysqlLink implements Link {
  unsettled = false;
  tampered = false;
  #session!: MysqlSession;
  #prepared: MysqlPrepared | undefined;
  #canceller: MysqlCanceller | undefined;
  #identity: string | undefined;
  #limit = NaN;
  #endings = 0;
  #own = false;
  #spoiled = false;
  #watching = false;

  constructor(
    readonly native: Connection,
    private readonly values: MysqlValues,
    private readonly settings: Settings,
    private readonly another: Connect,
  ) {}

  get inTransaction(): boolean {
    return internals.inTransaction(this.native);
  }

  get answering(): boolean {
    return this.unsettled && internals.isAnswering(this.native);
  }

  get endings(): number {
    return this.#endings;
  }

  async open(): Promise<void> {
    const [defaults] = await this.#ask<ServerDefaults>(DEFAULTS_QUERY);
    this.#session = new MysqlSession(defaults!, this.settings.strict);
    if (this.values.utf8 && !this.#session.utf8) await this.#send(this.#session.names);
    await this.restore();
    if (this.#session.mariadb) return;
    this.#prepared = new MysqlPrepared(this.native);
    // A server that only speaks MySQL's protocol may have no answer.
    const [place] = await this.#ask<{ uuid: string; id: string }>(PLACE_QUERY).catch(async () => {
      await this.settle();
      return [];
    });
    // Behind a proxy the ids differ, and the server's connection may be serving another client.
    if (place && Number(place.id) === this.native.threadId) {
      this.#canceller = new MysqlCanceller(this.another, place.uuid, this.native.threadId);
    }
  }

  /** From now on, watches for commands that are not Tenon's. */
  expose(): void {
    if (this.#watching) return;
    this.#watching = true;
    internals.onCommand(this.native, (text, resets) => {
      if (this.#own) return;
      this.unsettled = this.tampered = true;
      this.#spoiled ||= resets;
      if (!this.inTransaction) this.#endings++;
      this.#prepared?.forget(text);
      this.#sending(text);
    });
  }

  async settle(): Promise<void> {
    this.unsettled = false;
    await this.#send('do 0');
  }

  async restore(): Promise<boolean> {
    const { statementTimeout } = this.settings;
    await this.#send(this.#session.all(statementTimeout));
    this.#limit = statementTimeout;
    const [now] = await this.#ask<{ identity: string }>(IDENTITY_QUERY);
    this.#identity ??= now!.identity;
    this.#spoiled ||= now!.identity !== this.#identity;
    this.tampered = this.#spoiled;
    return !this.#spoiled;
  }

  async readOnly(): Promise<boolean> {
    const names = "'read_only', 'innodb_read_only', 'tx_read_only', 'transaction_read_only'";
    const rows = await this.#ask<{ Value: string }>(
      `show variables where variable_name in (${names})`,
    );
    return rows.some(({ Value }) => Value !== 'OFF');
  }

  limit(ms: number, afresh?: boolean): Promise<void> | undefined {
    if (ms === this.#limit && !afresh) return undefined;
    this.#limit = NaN;
    return this.#send(this.#session.limit(ms)).then(() => void (this.#limit = ms));
  }

  run(text: string, values: readonly unknown[], arrays?: boolean): Promise<RunResult<unknown>> {
    const head = this.#sending(text);
    return this.#limited(head, this.#run(text, head, values, arrays));
  }

  #limited<T>(head: string, work: Promise<T>): Promise<T> {
    if (!this.#canceller || !this.#limit) return work;
    // The server gets the first chance at a select. It lets one run on that calls a function that writes.
    return this.#canceller.watch(
      work,
      this.#limit + (head.startsWith('select') ? HEAD_START_MS : 0),
    );
  }

  #run(
    text: string,
    head: string,
    values: readonly unknown[],
    arrays?: boolean,
  ): Promise<RunResult<unknown>> {
    if (values.length) {
      this.#prepared?.fit(text, values);
      return this.#send(text, values, arrays);
    }
    if (!this.values.casts || (!READS.test(head) && !/\breturning\b/i.test(text)))
      return this.#send(text, undefined, arrays);
    // Only a prepared statement gives every digit of a float.
    return this.#send(text, values, arrays).catch((error: { errno: number }) => {
      // With multipleStatements, text that cannot be prepared may still run.
      const several = error.errno === 1064 && this.native.config.multipleStatements;
      if (!several && !NOT_PREPARED.has(error.errno)) throw error;
      return this.#send(text, undefined, arrays);
    });
  }

  script(text: string): Promise<RunResult<unknown>> {
    if (text === 'commit' || text === 'rollback' || text.startsWith('start ')) {
      return this.#send(text);
    }
    const head = this.#sending(text);
    return /^(savepoint|release|rollback) /.test(head)
      ? this.#send(text)
      : this.#limited(head, this.#send(text));
  }

  describe(text: string): Promise<Description> {
    return new Promise((resolve, reject) => {
      this.#asOwn(() =>
        this.native.prepare(text, (error, statement) => {
          if (error) return reject(error);
          internals.unprepare(this.native, text);
          resolve({ columns: internals.columnsOf(statement) });
        }),
      );
    });
  }

  feed(text: string, values: readonly unknown[]): Feed {
    this.#sending(text);
    if (values.length) this.#prepared?.fit(text, values);
    const onError = (): unknown => (this.unsettled = true);
    return this.#asOwn(() => new MysqlFeed(this.native, text, values, this.values, onError));
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.native.end(() => resolve()));
  }

  destroy(): void {
    this.native.destroy();
    internals.destroySocket(this.native);
  }

  #asOwn<T>(send: () => T): T {
    this.#own = true;
    try {
      return send();
    } finally {
      this.#own = false;
    }
  }

  /** Notes what a statement may change, and gives its first words. */
  #sending(text: string): string {
    // Only the first of several statements is looked at here, so the server is asked afterwards.
    this.tampered ||= !!this.native.config.multipleStatements && text.includes(';');
    const head = headOf(text, 'mysql');
    if (PLAIN.test(head)) return head;
    this.tampered = true;
    this.#spoiled ||= SPOILS.test(head);
    if (RESTARTS.test(head)) this.#endings++;
    return head;
  }

  /** Asks a question of Tenon's own, whose rows are text whatever the user's options say. */
  #ask<R>(sql: string): Promise<R[]> {
    const typeCast = (field: { string(encoding: string): unknown }): unknown =>
      field.string('utf8');
    return new Promise((resolve, reject) => {
      const query = { sql, typeCast, rowsAsArray: false, nestTables: false };
      this.#asOwn(() =>
        this.native.query(query, (error, rows) => {
          this.unsettled ||= !!error;
          return error ? reject(error) : resolve(rows as R[]);
        }),
      );
    });
  }

  /** With `values`, the statement is prepared. `query` would escape them into the text. */
  #send(sql: string, values?: readonly unknown[], arrays?: boolean): Promise<RunResult<unknown>> {
    return new Promise((resolve, reject) => {
      const done = (error: Error | null, answer: unknown, fields?: FieldPacket[]): void => {
        try {
          if (error) throw error;
          resolve(this.#resultOf(sql, answer, fields, arrays));
        } catch (failure) {
          // An error carries no status, and a deadlock rolls the whole transaction back.
          this.unsettled = true;
          reject(failure);
        }
      };
      const query = this.values.query(sql, arrays);
      this.#asOwn(() =>
        values
          ? this.native.execute(query, values.map(this.values.encode), done)
          : this.native.query(query, done),
      );
    });
  }

  #resultOf(
    text: string,
    answer: unknown,
    fields: (FieldPacket | FieldPacket[] | undefined)[] | undefined,
    arrays: boolean | undefined,
  ): RunResult<unknown> {
    if (!fields) {
      const { affectedRows, insertId } = answer as ResultSetHeader;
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
    convertRows(rows, this.values.conversions(columns, arrays));
    const verb = /^\s*(insert|replace|update|delete)\b/i.exec(text)?.[1]?.toLowerCase();
    return {
      rows,
      columns: columns.map(({ name }) => name),
      affected: verb ? rows.length : 0,
      insertId: verb === 'insert' ? returnedId(rows) : undefined,
    };
  }
}
