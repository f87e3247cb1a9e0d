import { TenonError } from '@tenon/core';
import { messageOf } from '@tenon/core/kit';
import { raw, sql, type Database } from '@tenon/sql';
import type { Column, Table } from '../schema/table.js';
import type { Values } from './row.js';
import { matching } from './texts.js';

/** Why a change was refused, and the fields to show that beside. */
export interface Refusal {
  readonly status: number;
  readonly message: string;
  readonly columns: Column[];
}

const WORDS: Record<string, string> = {
  SQL_UNIQUE_VIOLATION: 'Another row already has this.',
  SQL_NOT_NULL_VIOLATION: 'This needs a value.',
  SQL_FOREIGN_KEY_VIOLATION: 'There is no such row.',
};
const IN_USE = 'Other rows refer to this one.';

const succeeds = (work: Promise<unknown>): Promise<boolean> =>
  work.then(
    () => true,
    () => false,
  );
const names = (text: string, name: string): boolean =>
  new RegExp(
    `(?<![\\p{L}\\d_])${name.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')}(?![\\p{L}\\d_])`,
    'iu',
  ).test(text);

/** The part of a server's error that names columns, with a constraint's name spelt out. */
function evidenceOf(table: Table, cause: Error & { column?: string; constraint?: string }): string {
  const { message } = cause;
  const named =
    cause.constraint ??
    /for key '(?:[^']*\.)?([^'.]+)'$|constraint [`'](.+?)[`'] (?:failed|is violated|FOREIGN)|constraint failed: (?:index ')?(.+?)'?$/is
      .exec(message)
      ?.slice(1)
      .find(Boolean);
  const column =
    cause.column ?? /(?:column|field) (?:`[^`]+`\.)*[`']([^`']+)[`'](?!\.)/i.exec(message)?.[1];
  return (
    column ??
    table.constraints.get(named ?? '') ??
    named?.replaceAll(`${table.path.at(-1)}.`, '') ??
    ''
  );
}

/** SQLite does not say which foreign key failed. */
async function brokenLinks(db: Database, table: Table, row: Values): Promise<Column[]> {
  const broken: Column[] = [];
  for (const { columns, target, references } of table.links) {
    const texts = columns.map((column) => row.get(column) ?? null);
    if (texts.includes(null)) continue;
    const where = matching(references, texts);
    if (
      !(
        await db.query(sql`select 1 as one from ${sql.id(...target.path)} t where ${where} limit 1`)
      ).length
    )
      broken.push(...columns);
  }
  return broken;
}

/** PostgreSQL does not say which value it could not read. */
async function unreadable(db: Database, written: Values): Promise<Column[]> {
  const bad: Column[] = [];
  for (const [column, text] of written) {
    if (text === null || column.kind === 'binary') continue;
    if (
      !(await succeeds(
        db.transaction(() =>
          db.query(sql`select cast(cast(${text} as text) as ${raw(column.type)}) is null as none`),
        ),
      ))
    )
      bad.push(column);
  }
  return bad;
}

/** Puts a database's refusal into words. `written` is what changed, and `row` all of the row. */
export async function blame(
  db: Database,
  table: Table,
  error: unknown,
  written: Values,
  row: Values,
): Promise<Refusal> {
  if (!(error instanceof TenonError) || !error.code.startsWith('SQL_')) throw error;
  const { code } = error;
  if (/CONNECTION|TIMEOUT|UNKNOWN/.test(code))
    return {
      status: 503,
      columns: [],
      message: 'The database did not answer, so the change may not have been saved.',
    };
  const cause = error.cause instanceof Error ? error.cause : error;
  const evidence = evidenceOf(table, cause);
  let columns = table.columns.filter(({ name }) => names(evidence, name));
  let message = WORDS[code] ?? `The database refused this: ${messageOf(cause)}`;
  if (code === 'SQL_FOREIGN_KEY_VIOLATION') {
    if (table.engine.unnamed === 'foreign key') columns = await brokenLinks(db, table, row);
    const mayBeOwn = table.foreignKeys.some((one) =>
      one.columns.some((name) => [...written.keys()].some((column) => column.name === name)),
    );
    if (!mayBeOwn) return { status: 409, columns: [], message: IN_USE };
  } else if (!columns.length && table.engine.unnamed === 'value')
    columns = await unreadable(db, written);
  if (!columns.length) message = `The database refused this: ${messageOf(cause)}`;
  return { status: 422, columns, message };
}
