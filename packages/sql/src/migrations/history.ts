import { TenonError } from '@tenon/core/kit';
import type { Database } from '../database.js';
import { DIALECTS } from '../engines/dialects.js';
import type { Sql } from '../statement.js';
import { raw, sql } from '../tag.js';
import type { MigrationFile } from './files.js';

/** The table of the app's own migrations. */
export const HISTORY = 'tenon_migrations';
/** The version of the table's layout, which every row carries. */
const FORMAT = 1;

export interface Entry {
  readonly id: number;
  readonly hash: string;
  /** The whole file, so that a release which lacks it can still run its Downs. */
  readonly script: string;
  readonly state: 'applied' | 'applying' | 'reverting';
  readonly problem: string | null;
  readonly applied_at: Date;
}

export async function hasTable(db: Database, name: string): Promise<boolean> {
  return (await db.query(DIALECTS[db.dialect].migrating.findTable(name))).length > 0;
}

/** The table that records what has been applied. Only writing creates it. */
export class History {
  readonly #table: Sql;

  constructor(
    private readonly db: Database,
    private readonly name = HISTORY,
  ) {
    this.#table = sql.id(name);
  }

  async read(): Promise<Entry[]> {
    const { db } = this;
    if (!(await hasTable(db, this.name))) return [];
    const rows = await db.query<Entry & { format: number }>(sql`select * from ${this.#table}`);
    const newer = rows.find(({ format }) => format !== FORMAT);
    if (!newer) return rows.sort((a, b) => a.id - b.id);
    throw new TenonError(
      'MIGRATION_FORMAT',
      `${db.name}: ${this.name} is in format ${newer.format}, and this version of @tenon/sql reads format ${FORMAT}. Upgrade @tenon/sql.`,
    );
  }

  async create(): Promise<void> {
    const { migrating } = DIALECTS[this.db.dialect];
    if (await migrating.keepsHistory?.(this.db, this.name)) return;
    const { text, time, options = '' } = migrating.history;
    await this.db.execute(sql`
      create table if not exists ${this.#table} (
        id integer not null primary key,
        format integer not null,
        hash varchar(64) not null,
        script ${raw(text)} not null,
        state varchar(16) not null,
        problem text,
        applied_at ${raw(time)} not null
      ) ${raw(options)}`);
  }

  async add(
    { id, hash, text }: MigrationFile,
    state: Entry['state'],
    at = new Date(),
  ): Promise<void> {
    await this.db.execute(sql`
      insert into ${this.#table} (id, format, hash, script, state, applied_at)
      values (${sql.list([id, FORMAT, hash, text, state, at])})`);
  }

  async mark(id: number, state: Entry['state'], problem: string | null = null): Promise<void> {
    const { affected } = await this.db.execute(
      sql`update ${this.#table} set state = ${state}, problem = ${problem} where id = ${id}`,
    );
    if (!affected) throw new Error(`its own row in ${this.name} is gone`);
  }

  /** Play's row goes too, or the file would seem to be waiting for adoption. */
  async revert(id: number): Promise<void> {
    await this.remove(id);
    if (await hasTable(this.db, 'play_evolutions')) {
      await this.db.execute(sql`delete from play_evolutions where id = ${id}`);
    }
  }

  async remove(id: number): Promise<void> {
    await this.db.execute(sql`delete from ${this.#table} where id = ${id}`);
  }
}
