import type { RunResult } from '../../database.js';
import { returnedId } from '../values.js';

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

/** The last of a script's answers. */
export function scriptResult(answers: readonly Answer[], text: string): RunResult<unknown> {
  const last = answers.at(-1)!;
  // Asked to commit a failed transaction, PostgreSQL rolls back and reports no error.
  if (text === 'commit' && last.command === 'ROLLBACK') {
    throw Object.assign(new Error('Rolled back'), { code: '25P02' });
  }
  return resultOf(last);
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
  // The server calls a copy that pg had no data for cancelled, as it does a statement that is late.
  if (code === '57014' && String(error).includes('No source stream defined')) return undefined;
  return fatal ? 'SQL_CONNECTION' : CODES[code];
}
