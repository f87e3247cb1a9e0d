export {
  StatementSource,
  type SourceStatement,
  type SqlBranch,
  type SqlCondition,
  type SqlPart,
  type SqlPlace,
} from './tooling/statements.js';
export {
  Database,
  type Dialect,
  type ExecuteResult,
  type Isolation,
  type ListenOptions,
  type QueryOptions,
  type Row,
  type RunResult,
  type Transaction,
  type TransactionOptions,
} from './database.js';
export { Databases } from './databases.js';
export { hinted, type PgType } from './hinted.js';
export { Migrator, type MigrationStatus, type MigrationStep } from './migrations/migrator.js';
export { default } from './module.js';
export { openDatabase, type OpenDatabase } from './open.js';
export { DatabasePassword, type PasswordSource } from './password.js';
export { PgPool } from './pg-pool/pg-pool.js';
export type { DatabaseSettings } from './settings.js';
export { Sql } from './statement.js';
export { raw, sql } from './tag.js';
export { transactional } from './transactional.js';
