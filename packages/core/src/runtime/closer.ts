import type { Hook } from '../contracts.js';
import { TenonError } from '../errors.js';
import type { Cell } from './cell.js';
import { withDeadline } from '../kit/deadline.js';
import { closeFailure, type Failure } from './failures.js';

/** Runs stop work, each piece under a deadline, and goes on past what fails. */
export class Closer {
  readonly #failures: Failure[] = [];

  constructor(private readonly ms: number) {}

  async attempt(name: string, hook: Hook, limit = this.ms): Promise<void> {
    try {
      const late = (): Error => new TenonError('STOP_TIMEOUT', `it took over ${limit} ms.`);
      await withDeadline(hook(), limit, late);
    } catch (cause) {
      this.#failures.push([name, cause]);
    }
  }

  async runAll({ node }: Cell, hooks: Hook[] = []): Promise<void> {
    while (hooks.length) await this.attempt(node.name, hooks.pop()!);
  }

  async close(cell: Cell): Promise<void> {
    const { dispose, hooks } = cell;
    cell.dispose = undefined;
    await this.runAll(cell, hooks?.drain);
    await this.runAll(cell, hooks?.stop);
    if (dispose && !hooks?.closesItself) await this.attempt(cell.node.name, dispose);
  }

  /** Closes a cell that failed to start, and leaves it as if that had never been tried. */
  async reset(cell: Cell): Promise<void> {
    cell.hooks?.abort();
    await this.close(cell);
    cell.hooks?.renew();
  }

  /** Rejects with one error for all that failed. */
  async finish(): Promise<void> {
    if (this.#failures.length) throw closeFailure('STOP_FAILED', this.#failures);
  }
}
