import type { RunResult } from '../database.js';
import { returnedId } from './values.js';

/** What pg and PGlite both give for a statement. */
export interface Answer {
  readonly command?: string | undefined;
  readonly rowCount?: number | null | undefined;
  readonly rows: unknown[];
  readonly fields: readonly { name: string }[];
}

const WRITES = new Set<string | undefined>(['INSERT', 'UPDATE', 'DELETE', 'MERGE']);

export function resultOf({ command, rowCount, rows, fields }: Answer): RunResult<unknown> {
  return {
    rows,
    columns: fields.map(({ name }) => name),
    affected: WRITES.has(command) ? (rowCount ?? 0) : 0,
    insertId: command === 'INSERT' ? returnedId(rows) : undefined,
  };
}

/** Follows the state of a connection's transaction through the tags of its answers. */
export class TransactionWatch {
  open = false;

  see({ command }: Answer, text: string): void {
    if (command === 'BEGIN' || command === 'START') this.open = true;
    else if (command === 'COMMIT') this.open = false;
    else if (command === 'ROLLBACK') {
      // Going back to a savepoint has the same tag.
      this.open &&= /\brollback\s+((work|transaction)\s+)?to\b/i.test(text);
      // Asked to commit a failed transaction, PostgreSQL rolls back and reports no error.
      if (text === 'commit') throw Object.assign(new Error('Rolled back'), { code: '25P02' });
    }
  }
}

const CODES: Record<string, string> = {
  '23505': 'SQL_UNIQUE_VIOLATION',
  '23503': 'SQL_FOREIGN_KEY_VIOLATION',
  '23001': 'SQL_FOREIGN_KEY_VIOLATION',
  '23502': 'SQL_NOT_NULL_VIOLATION',
  '23514': 'SQL_CHECK_VIOLATION',
  '40P01': 'SQL_DEADLOCK',
  '40001': 'SQL_SERIALIZATION_FAILURE',
  '25006': 'SQL_READ_ONLY',
  '25P02': 'SQL_ROLLED_BACK',
  '57014': 'SQL_TIMEOUT',
  '55P03': 'SQL_TIMEOUT',
};

export function postgresCode(error: unknown): string | undefined {
  const { code = '', severity } = error as { code?: string; severity?: string };
  // The severity is translated on some servers, so the codes of a shutdown are listed too.
  const fatal = severity === 'FATAL' || severity === 'PANIC' || /^(57P0|25P03)/.test(code);
  return fatal ? 'SQL_CONNECTION' : CODES[code];
}
