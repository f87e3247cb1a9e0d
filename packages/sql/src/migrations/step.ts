import type { Logger } from '@tenon/core';
import { messageOf, TenonError } from '@tenon/core/kit';
import type { PooledDatabase } from '../pooled-database.js';
import type { MigrationFile } from './files.js';
import type { History } from './history.js';
import type { Script } from './parse.js';
import { needsKeysOff, switchKeysOff } from '../engines/sqlite/migrations.js';

export interface Step {
  readonly id: number;
  readonly file: string;
  readonly script: Script;
  /** The file to record. A step with none reverts. */
  readonly source?: MigrationFile | undefined;
}

export interface StepOptions {
  readonly statementTimeout: number;
  /** What a `tenon migrate` command needs to reach this database. */
  readonly flag: string;
  readonly logger: Logger;
  readonly signal: AbortSignal | undefined;
}

/** A dump's `set search_path` would otherwise hide the history table, and outlast its file. */
async function reset(db: PooledDatabase, timeout: number): Promise<void> {
  if (db.dialect === 'postgres') await db.script('reset all', timeout);
  await db.withSession((session) => session.restore());
}

/** Runs one file's Ups or Downs. It is recorded as begun first, so that a crash leaves a trace. */
export async function runStep(
  db: PooledDatabase,
  history: History,
  { id, file, script, source }: Step,
  { statementTimeout, flag, logger, signal }: StepOptions,
): Promise<void> {
  signal?.throwIfAborted();
  const began = performance.now();
  const state = source ? 'applying' : 'reverting';
  let place = file;
  const checkKeys =
    db.dialect === 'sqlite' && (await needsKeysOff(db, script)) && (await switchKeysOff(db));
  const begin = (): Promise<void> =>
    source ? history.add(source, state) : history.mark(id, state);
  const finish = async (): Promise<void> => {
    for (const { text, line } of script.statements) {
      place = `${file}:${line}`;
      await db.script(text, statementTimeout);
    }
    place = file;
    if (!script.transactional && (await db.withSession((session) => session.inTransaction))) {
      throw new Error('it begins a transaction and never commits it');
    }
    if (checkKeys) await checkKeys();
    await reset(db, statementTimeout);
    await (source ? history.mark(id, 'applied') : history.revert(id));
  };

  if (!script.transactional) await begin();
  try {
    await (script.transactional ? atomically(db, signal, () => begin().then(finish)) : finish());
  } catch (cause) {
    const problem = `${place} failed: ${messageOf(cause).replace(`${db.name}: `, '')}`;
    let outcome = 'The file was rolled back.';
    if ((cause as TenonError).code === 'SQL_COMMIT_UNKNOWN') {
      outcome = `"tenon migrate status${flag}" tells which.`;
    } else if (!script.transactional) {
      outcome = `Its earlier statements stay in effect. Repair the schema by hand, then run "tenon migrate resolve ${id}${flag}" with --as applied or --as pending.`;
      // If the connection is gone, the row still says that the file never finished.
      await db.script('rollback', statementTimeout).catch(() => {});
      await reset(db, statementTimeout).catch(() => {});
      await history.mark(id, state, problem.slice(0, 2000)).catch(() => {});
    }
    throw new TenonError('MIGRATION_FAILED', `${db.name}: ${problem}\n   ${outcome}`, { cause });
  } finally {
    // Inside the file's transaction, they could not be switched on again.
    if (checkKeys) await reset(db, statementTimeout);
  }
  const ms = Math.round(performance.now() - began);
  logger.info({ db: db.name, ms }, `${source ? 'Applied' : 'Reverted'} migration ${id}`);
}

/** Only a file in a transaction is interrupted by a stop. Any other would be left half applied. */
function atomically(
  db: PooledDatabase,
  signal: AbortSignal | undefined,
  work: () => Promise<void>,
): Promise<void> {
  return db.withSession(async (session) => {
    if (session.source.driver.embedded) return db.transaction(work);
    // From version 14, this makes PostgreSQL drop the work and the lock of a client that is gone.
    const check = 'set client_connection_check_interval = 1000';
    if (!session.link.pooled) await session.control(check).catch(() => {});
    signal?.throwIfAborted();
    const interrupt = (): void => session.destroy(signal!.reason as Error);
    signal?.addEventListener('abort', interrupt);
    try {
      await db.transaction(work);
    } finally {
      signal?.removeEventListener('abort', interrupt);
    }
  });
}
