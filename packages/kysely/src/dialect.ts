import type { Database } from '@tenon/sql';
import {
  MysqlAdapter,
  MysqlIntrospector,
  MysqlQueryCompiler,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
  type Dialect,
} from 'kysely';
import { DatabaseDriver } from './driver.js';

const PARTS = {
  postgres: [PostgresAdapter, PostgresQueryCompiler, PostgresIntrospector],
  mysql: [MysqlAdapter, MysqlQueryCompiler, MysqlIntrospector],
  sqlite: [SqliteAdapter, SqliteQueryCompiler, SqliteIntrospector],
} as const;

/** Kysely's own dialect for the database, with only the driver replaced. */
export function dialectOf(db: Database): Dialect {
  return {
    createDriver: () => new DatabaseDriver(db),
    createAdapter: () => new PARTS[db.dialect][0](),
    createQueryCompiler: () => new PARTS[db.dialect][1](),
    createIntrospector: (kysely) => new PARTS[db.dialect][2](kysely),
  };
}
