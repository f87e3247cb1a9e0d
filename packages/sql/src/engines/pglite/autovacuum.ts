// PGlite is PostgreSQL with no background processes, so nothing vacuums, analyzes or checkpoints it.
// This does their work on the one connection, between its loans. A round begins with a survey, which
// lists what is due by the server's own thresholds. Each later step does one item, so that callers
// get their turn in between. After a round comes a rest, which is longer if the round was slow.
// There is no timer: a database that nobody uses needs no care.
import type { PGlite } from '@electric-sql/pglite';
import type { Maintenance } from '../driver.js';
import { nextTurn } from '../event-loop.js';

const SHORTEST_REST_MS = 100;
const LONGEST_REST_MS = 60_000;
/** A rest is this many times as long as the round before it worked. */
const REST_FACTOR = 10;
/** How much log is written between checkpoints. It is the size of one of its files. */
const CHECKPOINT_BYTES = 16 * 2 ** 20;

// Counts of changed rows reach the statistics only after the statement that asks for that.
const LOG = `select pg_stat_force_next_flush(), pg_current_wal_insert_lsn()::text as position,
  pg_current_wal_insert_lsn() - redo_lsn > ${CHECKPOINT_BYTES} as long from pg_control_checkpoint()`;

const CHANGED = `select oid, do_vacuum as vacuum, do_analyze as analyze
  from pg_stat_get_autovacuum_scores() where do_vacuum or do_analyze order by score desc`;

// PGlite forgets those counts when it stops. A table's size tells what earlier processes left undone.
const GROWN = `select oid, true as vacuum, relkind <> 't' as analyze from pg_class
  where relkind in ('r', 'm', 't') and current_setting('autovacuum')::bool
    and pg_relation_size(oid) / current_setting('block_size')::int > relpages * 1.1 + 8
    and not exists (select from pg_options_to_table(reloptions)
      where case option_name when 'autovacuum_enabled' then not option_value::bool end)`;

// A table's TOAST has thresholds of its own.
const VACUUM = 'vacuum (process_toast false)';
// Everyone waits while it runs, so it samples 3,000 rows and not the usual 30,000.
const ANALYZE = 'set local default_statistics_target = 10; analyze';

interface Table {
  readonly oid: number;
  readonly vacuum: boolean;
  readonly analyze: boolean;
}

export class Autovacuum implements Maintenance {
  #steps: (() => Promise<unknown>)[] = [];
  #restUntil: number;
  #workedMs = 0;
  /** Where the log ended at the last survey. */
  #position: string | undefined;
  #inherited: boolean;
  /** When to try a table again that has failed. */
  readonly #retryAt = new Map<number, number>();

  /** `empty` says that no earlier process can have left work to do. */
  constructor(
    private readonly engine: PGlite,
    empty: boolean,
  ) {
    this.#inherited = !empty;
    this.#restUntil = empty ? performance.now() + SHORTEST_REST_MS : 0;
  }

  get due(): boolean {
    return this.#steps.length > 0 || performance.now() >= this.#restUntil;
  }

  async step(): Promise<void> {
    // Whoever had the connection gets to send its answer first.
    await nextTurn();
    const began = performance.now();
    try {
      await this.#asSuperuser(this.#steps.shift() ?? (() => this.#survey()));
    } finally {
      const now = performance.now();
      this.#workedMs += now - began;
      if (!this.#steps.length) {
        const rest = Math.max(SHORTEST_REST_MS, this.#workedMs * REST_FACTOR);
        this.#restUntil = now + Math.min(rest, LONGEST_REST_MS);
        this.#workedMs = 0;
      }
    }
  }

  async #survey(): Promise<void> {
    const [log] = await this.#rows<{ position: string; long: boolean }>(LOG);
    if (log!.position === this.#position) return;
    this.#position = log!.position;
    const tables = await this.#rows<Table>(CHANGED);
    if (this.#inherited) tables.push(...(await this.#rows<Table>(GROWN)));
    this.#inherited = false;
    for (const { oid, vacuum, analyze } of tables) {
      if (performance.now() < (this.#retryAt.get(oid) ?? 0)) continue;
      if (vacuum) this.#steps.push(() => this.#runOn(oid, VACUUM));
      if (analyze) this.#steps.push(() => this.#runOn(oid, ANALYZE));
    }
    if (log!.long) this.#steps.push(() => this.engine.exec('checkpoint'));
  }

  async #runOn(oid: number, command: string): Promise<void> {
    // It may have been renamed or dropped since the survey.
    const [table] = await this.#rows<{ name: string }>(
      `select oid::regclass::text as name from pg_class where oid = ${oid}`,
    );
    if (!table) return;
    try {
      await this.engine.exec(`${command} ${table.name}`);
    } catch (error) {
      this.#retryAt.set(oid, performance.now() + LONGEST_REST_MS);
      throw error;
    }
  }

  /** The app may have taken a role that owns only some of the tables. */
  async #asSuperuser(work: () => Promise<unknown>): Promise<unknown> {
    const [current] = await this.#rows<{ role: string }>(
      `select quote_ident(nullif(current_setting('role'), 'none')) as role`,
    );
    if (!current!.role) return work();
    await this.engine.exec('set role none');
    return work().finally(() => this.engine.exec(`set role ${current!.role}`));
  }

  async #rows<R>(text: string): Promise<R[]> {
    return (await this.engine.exec(text))[0]!.rows as R[];
  }
}
