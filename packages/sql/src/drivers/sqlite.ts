import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { importDriver } from '@tenon/core/kit';
import type { Database, Statement } from 'better-sqlite3';
import type { RunResult } from '../database.js';
import type { Settings } from '../settings.js';
import { alwaysOpen, noRows, type Driver, type Link } from './driver.js';
import { SQLITE_SESSION } from './session-settings.js';
import { converterOf, encode } from './sqlite-values.js';
import { conversionsOf, convertRows, exactInteger } from './values.js';

const CACHED_STATEMENTS = 200;

const CODES: Record<string, string> = {
  SQLITE_CONSTRAINT_UNIQUE: 'SQL_UNIQUE_VIOLATION',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'SQL_UNIQUE_VIOLATION',
  SQLITE_CONSTRAINT_ROWID: 'SQL_UNIQUE_VIOLATION',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'SQL_FOREIGN_KEY_VIOLATION',
  SQLITE_CONSTRAINT_NOTNULL: 'SQL_NOT_NULL_VIOLATION',
  SQLITE_CONSTRAINT_CHECK: 'SQL_CHECK_VIOLATION',
  SQLITE_READONLY: 'SQL_READ_ONLY',
  SQLITE_BUSY: 'SQL_TIMEOUT',
  SQLITE_BUSY_SNAPSHOT: 'SQL_SERIALIZATION_FAILURE',
};

function codeOf(error: unknown): string | undefined {
  const { code = '', message } = error as NodeJS.ErrnoException;
  // `on delete restrict` is reported as a trigger's failure.
  return message === 'FOREIGN KEY constraint failed' ? 'SQL_FOREIGN_KEY_VIOLATION' : CODES[code];
}

export async function sqliteDriver(file: string | undefined, settings: Settings): Promise<Driver> {
  const { default: Sqlite } = await importDriver('better-sqlite3', () => import('better-sqlite3'));
  if (file) mkdirSync(dirname(file), { recursive: true });
  const engine = new Sqlite(file ?? ':memory:', settings.options);
  try {
    engine.exec(SQLITE_SESSION);
    if (file && !engine.readonly) await useWal(engine, settings.connectTimeout);
  } catch (error) {
    engine.close();
    throw error;
  }
  return {
    dialect: 'sqlite',
    embedded: true,
    file,
    codeOf,
    connect: () => linkTo(engine),
    close: async () => void engine.close(),
  };
}

/** With a write-ahead log, readers in other processes do not block a writer. */
async function useWal(engine: Database, timeout: number): Promise<void> {
  for (const end = performance.now() + timeout; ; await sleep(20)) {
    try {
      return void engine.pragma('journal_mode = wal');
    } catch (error) {
      // SQLite does not wait here when two processes make the switch together.
      const busy = (error as NodeJS.ErrnoException).code?.startsWith('SQLITE_BUSY');
      if (!busy || performance.now() > end) throw error;
    }
  }
}

function linkTo(engine: Database): Link {
  const statements = new Map<string, Statement>();
  const prepare = (text: string): Statement => {
    // Some pragmas act when they are prepared.
    if (/^\s*pragma\b/i.test(text)) return engine.prepare(text).safeIntegers();
    let statement = statements.get(text);
    if (statement) return statement;
    if (statements.size === CACHED_STATEMENTS) statements.clear();
    statements.set(text, (statement = engine.prepare(text).safeIntegers()));
    return statement;
  };
  const lastRowId = engine.prepare('select last_insert_rowid()').safeIntegers().pluck();

  function run(text: string, values: unknown[], arrays = false): RunResult<unknown> {
    const statement = prepare(text);
    const inserts = !statement.readonly && /\b(insert|replace)\s+(or\s+\w+\s+)?into\b/i.test(text);
    // An upsert that updates leaves the id of some earlier insert in place.
    const before = inserts && /\bdo\s+update\b/i.test(text) ? lastRowId.get() : undefined;
    const result = noRows();
    if (statement.reader) {
      result.rows = statement.raw(arrays).all(values);
      const columns = statement.columns();
      convertRows(result.rows, conversionsOf(columns, arrays, converterOf));
      result.columns = columns.map(({ name }) => name);
      if (!statement.readonly) result.affected = result.rows.length;
    } else result.affected = statement.run(values).changes;
    const id = inserts && result.affected ? lastRowId.get() : before;
    if (id !== before) result.insertId = exactInteger(id as bigint);
    return result;
  }

  return {
    ...alwaysOpen,
    native: engine,
    get inTransaction() {
      return engine.inTransaction;
    },
    run: async (text, values, arrays) => run(text, values.map(encode), arrays),
    async script(text) {
      engine.exec(text);
      return noRows();
    },
  };
}
