import type { Pool } from '../pool/pool.js';
import { invalid } from '../statement.js';
import { Hold } from './hold.js';

/** One of the pool's connections, held with no transaction. */
export class HeldConnection extends Hold {
  readonly transactional = false;

  static async acquire(pool: Pool, holder: string): Promise<Hold> {
    return new HeldConnection(pool, await pool.acquire(holder), undefined, undefined);
  }

  /** An open transaction's writes were acknowledged, so losing them must not pass for success. */
  protected override async keep(): Promise<void> {
    const { session } = this;
    await session.takeBack();
    if (!session.inTransaction) return;
    throw invalid(
      `${session.source.name}: withConnection ended with a transaction open, which was rolled back.`,
    );
  }

  protected override async undo(): Promise<void> {
    if (this.session.inTransaction) await this.session.undo(['rollback']);
  }
}

/**
 * `withConnection` inside another hold. It only keeps that hold's mutex, so that what is sent on the
 * driver's object lands in no sibling's savepoint. Work that outlives it goes on in the outer hold.
 */
export class InnerConnection extends Hold {
  readonly transactional = this.outer!.transactional;

  static async run<T>(outer: Hold, work: (hold: Hold) => Promise<T>): Promise<T> {
    outer.assertOpen();
    await outer.mutex.lock();
    const hold = new InnerConnection(outer.pool, outer.session, outer, outer.options);
    await hold.open();
    try {
      return await work(hold);
    } finally {
      hold.ended = true;
      hold.mutex.whenFree(() => outer.mutex.unlock());
    }
  }

  override get host(): Hold {
    return this.outer!.host;
  }

  override get live(): Hold {
    return this.ended ? this.outer!.live : this;
  }
}
