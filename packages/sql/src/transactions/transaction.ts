import { TenonError } from '@tenon/core/kit';
import { invalid } from '../statement.js';
import { Hold } from './hold.js';

/** A transaction of the engine's own, on a connection from the pool or on one that is held. */
export class Transaction extends Hold {
  readonly transactional = true;
  readonly #sql = this.session.source.driver.transactions;
  /** The link's count of endings when it began. */
  #endings = 0;

  override get intact(): boolean {
    return this.session.inTransaction && this.session.link.endings === this.#endings;
  }

  protected override async begin(): Promise<void> {
    const { session } = this;
    if (session.inTransaction) {
      throw invalid(
        `${session.source.name}: a transaction that was begun by hand is still open on this connection.`,
      );
    }
    session.failure = undefined;
    for (const text of this.#sql.begin(this.options!)) await session.control(text);
    this.#endings = session.link.endings;
  }

  protected override async keep(): Promise<void> {
    const { session } = this;
    const { commit, writable } = this.#sql;
    if (!this.outer) session.link.abandon?.();
    if (session.unsettled) await session.settle();
    this.assertUsable();
    try {
      for (const text of commit) await session.control(text);
    } catch (cause) {
      if (!session.lost) throw cause;
      const message = `${session.source.name} lost its connection during a commit, which may or may not have happened.`;
      throw new TenonError('SQL_COMMIT_UNKNOWN', message, { cause });
    }
    if (writable && this.options!.readOnly) await session.control(writable);
  }

  protected override async undo(): Promise<void> {
    if (this.session.inTransaction) await this.session.undo(['rollback']);
    // A read-only savepoint that was cut short has not done this.
    if (this.#sql.writable) await this.session.undo([this.#sql.writable]);
  }
}
