import type { PGlite } from '@electric-sql/pglite';
import type { Database as Sqlite } from 'better-sqlite3';
import type { Connection } from 'mysql2';
import type { Client } from 'pg';
import type { Engine } from '../../url/engines.js';

/** Prepares a statement without running it, and gives its columns. `types` are PostgreSQL's OIDs. */
export type Describe = (text: string, types: readonly number[]) => Promise<string[]>;

type Fields = readonly { name: string }[];
const namesOf = (fields: Fields = []): string[] => fields.map(({ name }) => name);

/** `native` is the driver's own connection. */
export function describerOf(engine: Engine, native: unknown): Describe {
  switch (engine) {
    case 'pglite':
      return async (text, types) => {
        const described = await (native as PGlite).describeQuery(text, { paramTypes: [...types] });
        return namesOf(described.resultFields);
      };
    case 'sqlite':
      return async (text) => {
        const statement = (native as Sqlite).prepare(text);
        return statement.reader ? namesOf(statement.columns()) : [];
      };
    case 'mysql':
      return (text) =>
        new Promise((resolve, reject) => {
          const connection = native as Connection;
          connection.prepare(text, (error, statement) => {
            if (error) return reject(error);
            connection.unprepare(text);
            resolve(namesOf((statement as unknown as { columns: Fields }).columns));
          });
        });
    case 'postgres':
      return (text, types) =>
        new Promise((resolve, reject) => {
          let columns: string[] = [];
          const submittable = {
            submit(connection: Client['connection']) {
              connection.parse({ name: '', text, types: types as never }, true);
              connection.describe({ type: 'S' }, true);
              connection.sync();
            },
            handleRowDescription: ({ fields }: { fields: Fields }) => (columns = namesOf(fields)),
            handleError: reject,
            handleReadyForQuery: () => resolve(columns),
          };
          (native as Client).query(submittable);
        });
  }
}
