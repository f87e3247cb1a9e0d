import { basename } from 'node:path';
import { TenonError } from '@tenon/core/kit';
import type { Session } from '../pool/session.js';
import type { PooledDatabase } from '../pooled-database.js';
import { readMigrations, type MigrationFile } from './files.js';
import { invalid, type Folder } from './folder.js';
import { History, type Entry } from './history.js';
import { withMigrationLock } from './lock.js';
import { nearMissIn } from './markers.js';
import {
  Migrator,
  type MigrateOptions,
  type MigrationStatus,
  type MigrationStep,
} from './migrator.js';
import { parseMigration } from './parse.js';
import { assertAdoptable, readPlayHistory } from './play.js';
import { runStep, type Step, type StepOptions } from './step.js';

interface Options extends StepOptions, Folder {
  readonly auto: boolean;
  readonly lockTimeout: number;
}

/** A migration as the folder and the history table each know it. */
interface Pair {
  readonly id: number;
  readonly file: MigrationFile | undefined;
  readonly entry: Entry | undefined;
  readonly state: MigrationStatus['state'];
}

function stateOf(file: MigrationFile | undefined, entry: Entry | undefined): Pair['state'] {
  if (!entry) return 'pending';
  if (entry.state !== 'applied') return 'failed';
  if (!file) return 'newer';
  return file.hash === entry.hash ? 'applied' : 'edited';
}

/** Migrations in the format of Play's evolutions. */
export class Evolutions extends Migrator {
  readonly #db: PooledDatabase;
  readonly #options: Options;
  readonly #history: History;

  constructor(db: PooledDatabase, options: Options) {
    super();
    this.#db = db;
    this.#options = options;
    this.#history = new History(db);
  }

  async status(): Promise<MigrationStatus[]> {
    const pairs = await this.#compare(await this.#files());
    this.#warnOfNearMisses(pairs);
    return pairs.map(({ id, file, entry, state }) => ({
      id,
      file: file?.file,
      state,
      appliedAt: entry?.applied_at,
      problem: entry?.problem ?? undefined,
    }));
  }

  async prepare(): Promise<void> {
    const { auto, flag, logger } = this.#options;
    const { name } = this.#db;
    const files = await this.#files();
    if (!files.length) return;
    // Most starts have nothing to do, and need neither the lock nor the right to write.
    const pairs = await this.#compare(files);
    const newer = pairs.filter(({ state }) => state === 'newer').map(({ id }) => id);
    if (newer.length) {
      logger.warn({ db: name, newer }, `${name} has migrations that this release does not know`);
    }
    this.#warnOfNearMisses(pairs);
    if (pairs.every(({ state }) => state === 'applied' || state === 'newer')) return;
    await this.#migrate(false, async (pairs) => {
      const steps = await this.#ups(pairs, Infinity);
      if (auto || !steps.length) return steps;
      throw new TenonError(
        'MIGRATION_PENDING',
        `${name} has pending migrations: ${steps.map(({ file }) => basename(file)).join(', ')}. Run "tenon migrate up${flag}", or set ${name}.migrations.auto = true.`,
      );
    });
  }

  up({ to, dryRun }: MigrateOptions = {}): Promise<MigrationStep[]> {
    return this.#migrate(dryRun, (pairs) => {
      this.#warnOfNearMisses(pairs);
      return this.#ups(pairs, this.#target(to, pairs) ?? Infinity);
    });
  }

  down({ to, dryRun }: MigrateOptions = {}): Promise<MigrationStep[]> {
    return this.#migrate(dryRun, async (pairs) => {
      await this.#refuseShared(pairs);
      const applied = pairs.filter(({ entry }) => entry).reverse();
      const keep = this.#target(to, pairs) ?? (applied[0]?.id ?? 0) - 1;
      // Reverting an edited file is how it gets applied afresh, so that is allowed.
      this.#refuseTrouble(pairs.filter(({ id, state }) => id <= keep || state === 'failed'));
      return applied.filter(({ id }) => id > keep).map((pair) => this.#downOf(pair));
    });
  }

  async resolve(
    id: number,
    { as, dryRun }: Parameters<Migrator['resolve']>[1] = {},
  ): Promise<'applied' | 'pending'> {
    const files = await this.#files();
    return withMigrationLock(this.#db, this.#options, async () => {
      const pairs = await this.#compare(files);
      await this.#refuseShared(pairs);
      const { file, entry, state } = pairs.find((pair) => pair.id === id) ?? {};
      const next = pairs.find((pair) => pair.state === 'pending')?.id;
      if (state !== 'failed' && !(as === 'applied' && (state === 'edited' || id === next))) {
        const message = `${this.#db.name}: migration ${id} is ${state ?? 'unknown'}, not half applied, so there is nothing to resolve.`;
        throw new TenonError('MIGRATION_TARGET', message);
      }
      const outcome = as ?? (entry?.state === 'reverting' ? 'pending' : 'applied');
      if (dryRun) return outcome;
      await this.#history.create();
      await this.#db.transaction(async () => {
        if (outcome === 'applied' && !file) return this.#history.mark(id, 'applied');
        if (outcome === 'pending') return this.#history.revert(id);
        await this.#history.remove(id);
        // The file may have been corrected since it failed.
        await this.#history.add(file!, 'applied');
      });
      return outcome;
    });
  }

  override async adopt({ dryRun }: Pick<MigrateOptions, 'dryRun'> = {}): Promise<number[]> {
    const db = this.#db;
    const files = await this.#files();
    return withMigrationLock(db, this.#options, async () => {
      const rows = await readPlayHistory(db);
      if (!rows.length) {
        throw new TenonError(
          'MIGRATION_TARGET',
          `${db.name} has no rows in play_evolutions, so there is nothing to adopt.`,
        );
      }
      const known = new Set((await this.#history.read()).map(({ id }) => id));
      const fresh = rows.filter(({ id }) => !known.has(id));
      if (!dryRun) await this.#history.create();
      // Those before a refused one are kept, which makes it the next one for `resolve`.
      for (const row of fresh) {
        const file = files[row.id - 1];
        assertAdoptable(db, row, file, this.#options.flag);
        const at = new Date(row.applied_at);
        if (!dryRun) await this.#history.add(file, 'applied', Number.isNaN(+at) ? undefined : at);
      }
      return fresh.map(({ id }) => id);
    });
  }

  #files(): Promise<MigrationFile[]> {
    return readMigrations(this.#options);
  }

  async #compare(files: readonly MigrationFile[]): Promise<Pair[]> {
    const entries = new Map((await this.#history.read()).map((entry) => [entry.id, entry]));
    const ids = new Set([...files.map(({ id }) => id), ...entries.keys()]);
    return [...ids].map((id) => {
      const [file, entry] = [files[id - 1], entries.get(id)];
      return { id, file, entry, state: stateOf(file, entry) };
    });
  }

  /** Plans under the lock, since another process may have done the work while this one waited. */
  async #migrate(
    dryRun = false,
    plan: (pairs: Pair[]) => Step[] | Promise<Step[]>,
  ): Promise<MigrationStep[]> {
    const files = await this.#files();
    const work = async (session?: Session): Promise<Step[]> => {
      const steps = await plan(await this.#compare(files));
      if (!session || !steps.length) return steps;
      await this.#history.create();
      for (const step of steps)
        await runStep(this.#db, session, this.#history, step, this.#options);
      return steps;
    };
    const steps = await (dryRun ? work() : withMigrationLock(this.#db, this.#options, work));
    return steps.map(({ id, script }) => ({
      id,
      statements: script.statements.map(({ text }) => text),
    }));
  }

  #target(to: number | undefined, pairs: readonly Pair[]): number | undefined {
    if (to === undefined || to === 0 || pairs.some(({ id }) => id === to)) return to;
    throw new TenonError('MIGRATION_TARGET', `${this.#db.name} has no migration ${to}.`);
  }

  async #ups(pairs: readonly Pair[], to: number): Promise<Step[]> {
    await this.#refuseShared(pairs.filter(({ file }) => file));
    this.#refuseTrouble(pairs);
    await this.#refuseRerun(pairs);
    const last = pairs.findLast(({ entry }) => entry)?.id ?? 0;
    return pairs
      .filter(({ id, state }) => state === 'pending' && id <= to)
      .map(({ id, file: source }) => {
        const { file, text } = source!;
        if (id < last) {
          const message = `${this.#db.name}: ${file} is not in the history, but the later ${last}.sql is.`;
          throw new TenonError('MIGRATION_GAP', message);
        }
        const miss = nearMissIn(text, this.#db.dialect);
        if (miss) {
          throw invalid(
            `${file}:${miss.line} looks like a marker, but is none. Write "${miss.meant}" on a line of its own, or reword it.`,
          );
        }
        const { ups } = parseMigration(text, file, this.#db.dialect);
        return { id, file, source, script: ups };
      });
  }

  /** Two URLs can name one database in many ways, so this goes by whose files the history holds. */
  async #refuseShared(pairs: readonly Pair[]): Promise<void> {
    const strange = pairs.filter(({ file, entry }) => entry && entry.hash !== file?.hash);
    for (const other of strange.length ? this.#options.namesakes : []) {
      const dir = this.#options.allDirs.get(other)!;
      const files = await readMigrations({ ...this.#options, dir }).catch(() => []);
      const theirs = strange.find(({ id, entry }) => files[id - 1]?.hash === entry!.hash);
      if (!theirs) continue;
      throw invalid(
        `${this.#db.name} and db.${other} share one history: it holds ${files[theirs.id - 1]!.file}. Keep the migrations of one database in one folder, or give each its own database or schema.`,
      );
    }
  }

  #downOf({ id, file: source, entry }: Pair): Step {
    const file = source?.hash === entry!.hash ? source.file : `the applied copy of ${id}.sql`;
    const { downs } = parseMigration(entry!.script, file, this.#db.dialect, true);
    if (downs) return { id, file, script: downs };
    const message = `${this.#db.name}: ${file} has no "-- !Downs" line, so it cannot be reverted.`;
    throw new TenonError('MIGRATION_NO_DOWNS', message);
  }

  /** A first migration often drops its tables before it makes them. */
  async #refuseRerun(pairs: readonly Pair[]): Promise<void> {
    const next = pairs.find(({ state }) => state === 'pending');
    if (!next || !(await readPlayHistory(this.#db)).some(({ id }) => id === next.id)) return;
    throw new TenonError(
      'MIGRATION_NOT_ADOPTED',
      `${this.#db.name}: Play has already applied ${next.file!.file}. Run "tenon migrate adopt${this.#options.flag}".`,
    );
  }

  #warnOfNearMisses(pairs: readonly Pair[]): void {
    for (const { file, state } of pairs) {
      const miss = state === 'applied' && nearMissIn(file!.text, this.#db.dialect);
      if (!miss) continue;
      this.#options.logger.warn(
        { db: this.#db.name },
        `${file!.file}:${miss.line} looks like "${miss.meant}", but was applied as a comment. Check that the schema is as you meant it.`,
      );
    }
  }

  #refuseTrouble(pairs: readonly Pair[]): void {
    const { name } = this.#db;
    for (const { id, file, entry, state } of pairs) {
      const resolve = `tenon migrate resolve ${id}${this.#options.flag}`;
      const label = file?.file ?? `${id}.sql`;
      if (state === 'edited') {
        throw new TenonError(
          'MIGRATION_EDITED',
          `${name}: ${label} was edited after it was applied. Restore it and put the change in a new file. If the edit leaves the schema alone, run "${resolve} --as applied".`,
        );
      }
      if (state === 'failed') {
        throw new TenonError(
          'MIGRATION_HALF_APPLIED',
          `${name}: ${label} is half ${entry!.state === 'reverting' ? 'reverted' : 'applied'} (${entry!.problem ?? 'its process ended'}). Repair the schema by hand, then run "${resolve}" with --as applied or --as pending.`,
        );
      }
    }
  }
}
