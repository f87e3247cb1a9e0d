import { TenonError } from '@tenon/core/kit';
import { ISOLATIONS, type Isolation, type TransactionOptions } from '../database.js';
import { Hold } from './hold.js';

const rankOf = (level: Isolation = 'read committed'): number => ISOLATIONS.indexOf(level);

/** Refuses an isolation that a transaction nested in `outer` cannot have. */
export function assertIsolation(outer: Hold, wanted: Isolation | undefined): void {
  if (!wanted || rankOf(wanted) <= rankOf(outer.options!.isolation) || outer.sandboxed) return;
  throw new TenonError(
    'SQL_INVALID_OPTIONS',
    `${outer.session.source.name}: a nested transaction cannot raise the isolation to ${wanted}. Set it on the outermost one, or use requiresNew.`,
  );
}

/** A transaction inside another. */
export class Savepoint extends Hold {
  readonly transactional = true;
  protected beforeRelease: (() => Promise<unknown>) | undefined;
  readonly #sql = this.session.source.driver.transactions;
  readonly #name = `savepoint tenon_${this.depth}`;
  readonly #outerWrites = !this.outer!.options!.readOnly;

  constructor(outer: Hold, { isolation, readOnly }: TransactionOptions) {
    super(outer.pool, outer.session, outer, { ...outer.options, ...(readOnly && { readOnly }) });
    assertIsolation(outer, isolation);
  }

  protected override async begin(): Promise<void> {
    await this.session.control(this.#name);
    await this.#ifReadOnly(this.#sql.readOnly);
  }

  protected override async keep(): Promise<void> {
    if (this.session.unsettled) await this.session.settle();
    this.assertUsable();
    await this.beforeRelease?.();
    await this.session.control(`release ${this.#name}`);
    await this.#ifReadOnly(this.#sql.writable);
  }

  protected override async undo(): Promise<void> {
    if (this.intact)
      await this.session.undo([`rollback to ${this.#name}`, `release ${this.#name}`]);
    if (this.#sql.writable && this.#outerWrites) await this.session.undo([this.#sql.writable]);
  }

  async #ifReadOnly(text: string | undefined): Promise<void> {
    if (text && this.options!.readOnly && this.#outerWrites) await this.session.control(text);
  }
}
