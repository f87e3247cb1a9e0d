import { WiringError, type Problem } from '@tenon/core';
import { nearest, problem } from '@tenon/core/kit';
import type { Database } from '@tenon/sql';
import { describeTable, listTables, type CatalogTable } from '@tenon/sql/kit';
import { ENGINES, type Engine } from '../engines.js';
import type { Settings } from '../settings.js';
import type { Column, Table } from './table.js';

function unknown(setting: string, name: string, known: string[]): Problem {
  const near = nearest(name, known);
  const sentence = `admin.${setting} names ${name}, which is not there.`;
  return problem('ADMIN_UNKNOWN_NAME', sentence, ['hint', near && `Did you mean "${near}"?`]);
}

const columnsOf = ({ columns }: Table, names: string[]): Column[] =>
  names.flatMap(
    (name) =>
      columns.find((one) => one.name === name) ??
      columns.find((one) => one.name.toLowerCase() === name.toLowerCase()) ??
      [],
  );

function tableOf(name: string, described: CatalogTable, hidden: string[], engine: Engine): Table {
  const foreign = described.foreignKeys.flatMap((one) => one.columns);
  const columns = described.columns
    .filter((one) => !hidden.includes(`${name}.${one.name}`))
    .map((one) => ({
      ...one,
      // SQLite lets a key hold NULL, by which no link could find the row.
      nullable: one.nullable && !described.key.includes(one.name),
      hasDefault: one.default !== undefined && one.default !== 'NULL',
      choices: one.kind === 'boolean' ? engine.truths : one.labels,
      refers: foreign.includes(one.name),
      engine,
    }));
  const key = described.key.flatMap((part) => columns.filter((one) => one.name === part));
  const texts = columns.filter(({ kind }) => kind === 'text');
  const label =
    texts.find((one) => /^(name|title|label)$/i.test(one.name)) ??
    texts.find((one) => !key.includes(one));
  return { ...described, engine, columns, key, label, links: [] };
}

/** Reads the listed tables from the database's own schema. A wrong name stops the start. */
export async function readTables(
  db: Database,
  { tables, hidden }: Settings,
): Promise<Map<string, Table>> {
  const problems: Problem[] = [];
  const byId = new Map<string, Table>();
  const all: string[] = [];
  for (const name of new Set(tables)) {
    const described = await describeTable(db, name);
    if (!described) {
      problems.push(unknown('tables', name, await listTables(db)));
      continue;
    }
    all.push(...described.columns.map((column) => `${name}.${column.name}`));
    byId.set(described.id, tableOf(name, described, hidden, ENGINES[db.dialect]));
    for (const part of described.key.filter((one) => hidden.includes(`${name}.${one}`)))
      problems.push(
        problem(
          'ADMIN_HIDDEN_KEY',
          `admin.hidden names ${name}.${part}, which every link to a row shows.`,
        ),
      );
  }
  for (const name of hidden) if (!all.includes(name)) problems.push(unknown('hidden', name, all));
  if (problems.length) throw new WiringError(problems);

  for (const table of byId.values()) {
    for (const foreign of table.foreignKeys) {
      // A table that is not listed shows nothing of itself, even in a picker.
      const target = byId.get(foreign.table);
      if (!target) continue;
      const columns = columnsOf(table, foreign.columns);
      const references = foreign.references.length
        ? columnsOf(target, foreign.references)
        : target.key;
      if (columns.length === foreign.columns.length && references.length === columns.length)
        table.links.push({ columns, target, references });
    }
  }
  return new Map([...byId.values()].map((table) => [table.name, table]));
}
