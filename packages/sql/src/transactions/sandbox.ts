import type { RunResult } from '../database.js';
import type { Request } from '../pool/session.js';
import { runCallbacks, type Callback } from './callbacks.js';
import { Hold } from './hold.js';
import { Savepoint } from './savepoint.js';

/** Hides its outer hold from the code inside, and rolls that back however it ends. */
export class Sandbox extends Hold {
  readonly transactional = false;
  /** Runs a function with this as the current hold. */
  enter: ((work: Callback) => unknown) | undefined;
  onEnd: (() => void) | undefined;

  constructor(hidden: Hold) {
    super(hidden.pool, hidden.session, hidden, hidden.options);
  }

  override get sandboxed(): boolean {
    return true;
  }

  protected override async execute(request: Request): Promise<RunResult<unknown>> {
    const { session } = this;
    const { autocommit } = session.source.driver.transactions;
    if (!autocommit) return session.run(request);
    await session.control(autocommit.begin);
    try {
      const result = await session.run(request);
      if (this.intact) await session.control(autocommit.commit);
      return result;
    } catch (error) {
      await session.undo([autocommit.rollback]);
      throw error;
    }
  }

  /** The hidden hold does this as it rolls back, and may not have to wait. */
  protected override async interrupt(): Promise<void> {}

  protected override committed(callbacks: Callback[]): Promise<void> {
    return runCallbacks(callbacks, this.session.source, this.enter);
  }

  protected override async release(): Promise<void> {
    await this.outer!.rollback();
    this.onEnd?.();
  }
}

/** What the code in a sandbox takes for an outermost transaction. It ends as one would. */
export class SandboxTransaction extends Savepoint {
  protected override async begin(): Promise<void> {
    await super.begin();
    this.beforeRelease = await this.session.imitateTransaction();
  }
}
