import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { importDriver } from '@tenon/core/kit';
import type { Database } from 'better-sqlite3';
import type { Settings } from '../../settings.js';
import type { Driver, Opening, TransactionSql } from '../driver.js';
import { SqliteLink } from './link.js';

const CODES: Record<string, string> = {
  SQL_INVALID_VALUE: 'SQL_INVALID_VALUE',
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

// This savepoint is missing at the end if the transaction was replaced by another.
const MARK = 'savepoint tenon_0';
const QUERY_ONLY = 'pragma query_only = on';

const transactions: TransactionSql = {
  // A deferred transaction that goes on to write fails at once if another process has written.
  begin: ({ readOnly }) => (readOnly ? ['begin', MARK, QUERY_ONLY] : ['begin immediate', MARK]),
  commit: [`release ${MARK}`, 'commit'],
  readOnly: QUERY_ONLY,
  writable: 'pragma query_only = off',
};

const cannotStore = (value: unknown): string | undefined =>
  typeof value === 'bigint' && BigInt.asIntN(64, value) !== value
    ? 'an integer of more than 64 bits, which SQLite cannot store. Pass it as text'
    : undefined;

function codeOf(error: unknown): string | undefined {
  const { code = '', message } = error as NodeJS.ErrnoException;
  if (message?.startsWith('no such savepoint: tenon_')) return 'SQL_TRANSACTION_ENDED';
  // `on delete restrict` is reported as a trigger's failure.
  return message === 'FOREIGN KEY constraint failed' ? 'SQL_FOREIGN_KEY_VIOLATION' : CODES[code];
}

export async function openDriver(settings: Settings, { path: file }: Opening): Promise<Driver> {
  const { default: Sqlite } = await importDriver('better-sqlite3', () => import('better-sqlite3'));
  if (file) mkdirSync(dirname(file), { recursive: true });
  const engine = new Sqlite(file ?? ':memory:', settings.options);
  let link: SqliteLink;
  try {
    if (file && !engine.readonly) await useWal(engine, settings.connectTimeout);
    link = new SqliteLink(engine);
  } catch (error) {
    engine.close();
    throw error;
  }
  return {
    dialect: 'sqlite',
    system: 'sqlite',
    transactions,
    cannotStore,
    embedded: true,
    file,
    codeOf,
    connect: () => link,
    async close() {
      link.abandon();
      engine.close();
    },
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
