import { readFile } from 'node:fs/promises';
import { named, TenonError, type Injector } from '@tenon/core';
import { decodeText, importDriver, messageOf } from '@tenon/core/kit';
import type { Database } from '@tenon/sql';
import { parse } from 'yaml';

type Tables = Record<string, Record<string, unknown>[]>;

const loadSql = (): Promise<typeof import('@tenon/sql')> =>
  importDriver('@tenon/sql', () => import('@tenon/sql'));

/** Starts the database, if the test has not needed it until now. */
export async function databaseOf(injector: Injector, name = 'default'): Promise<Database> {
  const key = named((await loadSql()).Database, name);
  await injector.start({ only: [key] });
  return injector.get(key);
}

const isMapping = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

async function readTables(file: string): Promise<Tables> {
  // Integers past 2^53 stay exact, and the rest are plain numbers.
  const revive = (_: unknown, value: unknown): unknown =>
    typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
  try {
    const tables: unknown =
      parse(decodeText(await readFile(file), file), revive, { intAsBigInt: true, merge: true }) ??
      {};
    if (
      isMapping(tables) &&
      Object.values(tables).every((rows) => Array.isArray(rows) && rows.every(isMapping))
    )
      return tables as Tables;
    throw new Error('it must map each table to a list of rows.');
  } catch (cause) {
    throw new TenonError('INVALID_FIXTURES', `${file} cannot be read: ${messageOf(cause)}`, {
      cause,
    });
  }
}

/** Inserts the rows of a YAML file in written order, all or none. */
export async function loadFixtures(db: Database, file: string): Promise<void> {
  const [{ sql }, tables] = await Promise.all([loadSql(), readTables(file)]);
  await db.transaction(async () => {
    for (const [table, rows] of Object.entries(tables)) {
      const name = sql.id(...(table.split('.') as [string]));
      for (const [i, row] of rows.entries()) {
        const columns = sql.join(Object.keys(row).map((column) => sql.id(column)));
        await db
          .execute(sql`insert into ${name} (${columns}) values (${sql.join(Object.values(row))})`)
          .catch((cause: unknown) => {
            throw new TenonError(
              'INVALID_FIXTURES',
              `${file}, row ${i + 1} of ${table}: ${messageOf(cause)}`,
              { cause },
            );
          });
      }
      if (db.dialect !== 'postgres' || !rows.some((row) => typeof row.id === 'number')) continue;
      // The other engines move past a given id by themselves.
      await db.query(sql`
        select setval(s, greatest((select max(id) from ${name}), coalesce(pg_sequence_last_value(s::regclass), 1)))
        from pg_get_serial_sequence(${table
          .split('.')
          .map((part) => `"${part.replaceAll('"', '""')}"`)
          .join('.')}, 'id') as s
        where s is not null`);
    }
  });
}
