import { TenonError } from '@tenon/core/kit';
import type { Database, Dialect } from '../database.js';
import type { Session } from '../pool/session.js';
import type { Sql } from '../statement.js';
import { mask } from '../text/lexer.js';
import type { Statement } from '../text/split.js';

export type Unlock = () => Promise<unknown>;

export interface FileToRun {
  readonly file: string;
  readonly statements: readonly Statement[];
  /** It is about to run in a transaction. */
  readonly atomic: boolean;
  /** The table that will record it. */
  readonly history: string;
}

/** One file's time on a connection. Nothing that the file sets there outlasts it. */
export interface FileRun {
  /** A connection for its statements alone, where the one that has the lock cannot be reset. */
  readonly session?: Session;
  /** Throws if what the file did must not be kept. */
  check?(): Promise<void>;
  /** Runs after its last statement, and again once its transaction has ended, however that went. */
  reset(): Promise<unknown>;
}

/** What migrations need of a dialect. */
export interface Migrating {
  /** A change to the schema can be rolled back. */
  readonly transactional: boolean;
  /** The history's types for a long text and a time, and what follows its columns. */
  readonly history: { readonly text: string; readonly time: string; readonly options?: string };
  /** A query that gives a row if the table is there. */
  findTable(name: string): Sql;
  /** Whether to write to the history that is found, and make none. Throws if it may be another app's. */
  keepsHistory?(db: Database, name: string): Promise<boolean>;
  /** Takes a lock that is freed if the process dies. Every release must ask for the same one. */
  tryLock(session: Session): Promise<Unlock | undefined>;
  beginFile(session: Session, file: FileToRun): Promise<FileRun>;
}

/** Takes a lock of the server's own, which a connection keeps until it ends. */
export async function tryServerLock(
  session: Session,
  lock: string,
  unlock: string,
): Promise<Unlock | undefined> {
  const { rows } = await session.control(`select ${lock} as taken`);
  if (!(rows[0] as { taken: unknown }).taken) return undefined;
  return async () => {
    await session.control(`select ${unlock}`).catch(() => {});
    await session.retire();
  };
}

/**
 * A dump's line on its encoding is about its bytes, and those have been decoded by now. The group of
 * `declares` is an encoding, or a variable that holds the one before. `whole` matches those that hold
 * every character.
 */
export function refuseOtherEncoding(
  { file, statements }: FileToRun,
  dialect: Dialect,
  declares: RegExp,
  whole: RegExp,
): void {
  const declared: { name: string; line: number }[] = [];
  for (const { text, line } of statements) {
    const name = declares.exec(text)?.[1];
    if (name?.startsWith('@')) declared.pop();
    else if (name) declared.push({ name, line });
    const now = declared.at(-1);
    if (!now || whole.test(now.name)) continue;
    // What MySQL calls utf8 stops at three bytes, so it lacks emoji.
    const lacks = /^utf8/i.test(now.name) ? /[\u{10000}-\u{10ffff}]/u : /\P{ASCII}/u;
    if (!lacks.test(mask(text, dialect, []))) continue;
    throw new TenonError(
      'MIGRATION_INVALID',
      `${file}:${now.line} sets the encoding ${now.name}, which would garble the text of line ${line}. Remove line ${now.line} if that text looks right, or dump as UTF-8.`,
    );
  }
}
