// A file's row in the history goes from none to `applying` to `applied`, and back through `reverting`.
// In a transaction, nobody sees the states between. Without one, a failure or a crash leaves the row
// there, which blocks every later step until `resolve` says how it ended.
import type { Logger } from '@tenon/core';
import { messageOf, onAbort, TenonError } from '@tenon/core/kit';
import { DIALECTS } from '../engines/dialects.js';
import type { Confinement, Send } from '../engines/tooling.js';
import type { Session } from '../pool/session.js';
import type { PooledDatabase } from '../pooled-database.js';
import type { MigrationFile } from './files.js';
import { HISTORY, type History } from './history.js';
import type { Script } from './parse.js';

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
  /** Keeps the files inside a scratch database. */
  readonly confinement: Confinement | undefined;
}

/** Runs one file's Ups or Downs. It is recorded as begun first, so that a crash leaves a trace. */
export async function runStep(
  db: PooledDatabase,
  session: Session,
  history: History,
  { id, file, script, source }: Step,
  { statementTimeout: timeout, flag, logger, signal, confinement }: StepOptions,
): Promise<void> {
  signal?.throwIfAborted();
  const began = performance.now();
  const state = source ? 'applying' : 'reverting';
  let place = file;
  const { migrating } = DIALECTS[db.dialect];
  const atomic = script.transactional && migrating.transactional;
  const run = await migrating.beginFile(session, {
    file,
    statements: script.statements,
    atomic,
    history: HISTORY,
  });
  const send: Send = (text) => {
    const request = { text, values: [], timeout, script: true };
    return run.session ? session.waitFor(run.session.run(request)) : session.run(request);
  };
  const begin = (): Promise<void> =>
    source ? history.add(source, state) : history.mark(id, state);
  const finish = async (): Promise<void> => {
    for (const { text, line } of script.statements) {
      place = `${file}:${line}`;
      if (confinement) await confinement.run(text, send, session.inTransaction);
      else await (run.session ? send(text) : db.script(text, timeout));
    }
    place = file;
    if (!atomic && (run.session ?? session).inTransaction) {
      throw new Error('it begins a transaction and never commits it');
    }
    await run.check?.();
    await run.reset();
    await (source ? history.mark(id, 'applied') : history.revert(id));
  };

  // Only a file in a transaction is interrupted by a stop. Any other would be left half applied.
  const stoppable = atomic && !session.source.driver.embedded;
  const unwatch = onAbort(stoppable ? signal : undefined, (reason) =>
    session.destroy(reason as Error),
  );
  let begun = false;
  try {
    if (!atomic) await begin();
    begun = true;
    await (atomic ? db.transaction(() => begin().then(finish)) : finish());
  } catch (cause) {
    if (!begun) throw cause;
    const problem = `${place} failed: ${messageOf(cause).replace(`${db.name}: `, '')}`;
    let outcome = 'The file was rolled back.';
    if ((cause as TenonError).code === 'SQL_COMMIT_UNKNOWN') {
      outcome = `"tenon migrate status${flag}" tells which.`;
    } else if (!atomic) {
      outcome = `Its earlier statements stay in effect. Repair the schema by hand, then run "tenon migrate resolve ${id}${flag}" with --as applied or --as pending.`;
      if (session.inTransaction) await session.undo(['rollback']);
      const note = (): Promise<void> => history.mark(id, state, problem.slice(0, 2000));
      // The file may have emptied the history, and must not be left as pending.
      const noteAfresh = (): Promise<void> => history.create().then(begin).then(note);
      // If the connection is gone, the row still says that the file never finished.
      await run
        .reset()
        .then(note)
        .catch(noteAfresh)
        .catch(() => {});
    }
    throw new TenonError('MIGRATION_FAILED', `${db.name}: ${problem}\n   ${outcome}`, { cause });
  } finally {
    unwatch();
    if (!session.lost) await run.reset();
  }
  const ms = Math.round(performance.now() - began);
  logger.info({ db: db.name, ms }, `${source ? 'Applied' : 'Reverted'} migration ${id}`);
}
