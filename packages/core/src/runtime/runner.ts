import type { Hook } from '../contracts.js';
import { messageOf, TenonError } from '../errors.js';
import { withDeadline } from '../kit/deadline.js';
import type { Node } from '../wiring/node.js';
import { build } from './build.js';
import { edgesOf, needsStart, type Cell } from './cell.js';
import type { Cells } from './cells.js';
import { Closer } from './closer.js';
import { startFailure } from './failures.js';
import { inOrder, reversed, startOrder } from './order.js';

/** A binding with start or stop work has finished it. */
export interface LifecycleEvent {
  /** Which of the two it has finished. */
  readonly type: 'started' | 'stopped';
  /** The binding, as errors name it. */
  readonly name: string;
  /** How long that took. */
  readonly ms: number;
}

interface RunnerOptions {
  readonly buildsAll: boolean;
  readonly notify: ((event: LifecycleEvent) => void) | undefined;
  onStopped(): void;
}

const isEager = ({ binding, inner }: Node): boolean =>
  !!binding?.isEager || (!!inner && isEager(inner));

const retire = (cell: Cell): void => {
  cell.state = 'stopped';
  cell.ready = false;
};

/**
 * Starts and stops one injector's singletons, in order.
 *
 * A start builds each binding that has start work, dependencies first, and then runs the ready
 * hooks in the same order. It may be called again for more keys. If it fails, it stops.
 *
 * A stop happens once, and takes the runtime through its phases:
 * 1. `live`: signals are aborted, starts under way end, and drain hooks run. All can still be built.
 * 2. `stopping`: children stop, open scopes close, and singletons close, dependents first.
 * 3. `stopped`: every `get` is refused.
 */
export class Runner {
  readonly #children = new Set<Runner>();
  /** Bindings whose start or ready work is still running. */
  readonly #busy = new Map<Cell, Promise<void>>();
  #interrupt: (() => void) | undefined;
  #stopping: Promise<void> | undefined;

  constructor(
    private readonly cells: Cells,
    private readonly options: RunnerOptions,
    private readonly parent?: Runner,
  ) {
    if (parent) parent.#children.add(this);
  }

  async start(only: Cell[] | undefined, ms: number): Promise<void> {
    const stopped = (): Error =>
      new TenonError('STOPPED', 'The injector was stopped, so it cannot start.');
    if (this.#stopping) throw stopped();
    const due = this.#dueFor(only);
    try {
      if (!due.some(needsStart)) {
        due.forEach((cell) => void this.#begin(cell));
        return;
      }
      const order = startOrder(due);
      const work = async (): Promise<void> => {
        await inOrder(order, (cell) =>
          this.#stopping ? undefined : this.#ownerOf(cell).#begin(cell),
        );
        await inOrder(order, (cell) =>
          this.#stopping ? undefined : this.#ownerOf(cell).#announce(cell),
        );
      };
      const interrupted = new Promise<never>(
        (_, reject) => (this.#interrupt = () => reject(stopped())),
      );
      await withDeadline(Promise.race([interrupted, work()]), ms, () => {
        const late = due.filter((cell) => this.#ownerOf(cell).#busy.has(cell));
        const names = late.map(({ node }) => node.name).join(', ');
        return new TenonError('START_TIMEOUT', `${names} did not start within ${ms} ms.`);
      });
    } catch (error) {
      const also = (failure: unknown): void => {
        (error as Error).message += `\n${messageOf(failure)}`;
      };
      await this.stop(ms).catch(also);
      // The parent lives on, so what it failed to start for this child is closed to be tried again.
      const closer = new Closer(ms);
      for (const cell of due) {
        const owner = this.#ownerOf(cell);
        if (owner !== this && !cell.ready && !owner.#busy.has(cell)) await closer.reset(cell);
      }
      await closer.finish().catch(also);
      throw error;
    }
  }

  /** Its own cells that `only` needs, and the classes that bound themselves in a parent for it. */
  #dueFor(only: Cell[] | undefined): Cell[] {
    const { own, runtime } = this.cells;
    if (!only && !this.parent) return [...own.values()];
    const needed = new Set(only ?? own.values());
    for (const cell of needed) {
      if (cell.runtime !== runtime && cell.node.binding) continue;
      for (const dep of edgesOf(cell)) needed.add(dep);
    }
    return [...needed].filter((cell) => cell.runtime === runtime || !cell.node.binding);
  }

  #ownerOf(cell: Cell): Runner {
    return cell.runtime === this.cells.runtime ? this : this.parent!.#ownerOf(cell);
  }

  #begin(cell: Cell): Promise<void> | undefined {
    const { node } = cell;
    if (cell.ready || node.lifetime !== 'singleton' || node.kind === 'value' || this.#stopping)
      return;
    if (needsStart(cell)) return this.#track(cell, () => this.#open(cell));
    if (this.options.buildsAll || isEager(node)) build(cell);
  }

  #announce(cell: Cell): Promise<void> | undefined {
    const hooks = cell.hooks?.ready;
    return hooks?.length ? this.#track(cell, () => this.#runAll(hooks)) : undefined;
  }

  async #open(cell: Cell): Promise<void> {
    const began = performance.now();
    const made = build(cell, undefined, undefined, true);
    const value: unknown = cell.node.kind === 'async' ? await made : made;
    cell.adopt(value);
    await this.#runAll(cell.hooks?.start);
    if (cell.state !== 'stopped') cell.holding(value);
    this.options.notify?.({ type: 'started', name: cell.node.name, ms: performance.now() - began });
  }

  async #runAll(hooks: Hook[] = []): Promise<void> {
    while (hooks.length && !this.#stopping) await hooks.shift()!();
  }

  /** Two children may want the same work of their parent at once. They share it. */
  #track(cell: Cell, work: () => Promise<void>): Promise<void> {
    if (!this.#busy.has(cell)) {
      const fail = (cause: unknown): never => {
        throw startFailure(cause, cell.node, [...this.cells.own.keys()]);
      };
      this.#busy.set(
        cell,
        work()
          .finally(() => this.#busy.delete(cell))
          .catch(fail),
      );
    }
    return this.#busy.get(cell)!;
  }

  stop(ms: number): Promise<void> {
    // Deferred, so that a hook which calls `stop` finds this same promise.
    return (this.#stopping ??= Promise.resolve().then(() => this.#stop(ms)));
  }

  async #stop(ms: number): Promise<void> {
    const { own, runtime } = this.cells;
    const closer = new Closer(ms);

    this.#interrupt?.();
    for (const cell of own.values()) cell.hooks?.abort();
    // Work under way gets the chance to finish. What finishes later still is closed then.
    await Promise.all(
      [...this.#busy].map(([cell, busy]) => {
        const over = busy.catch(() => {});
        return withDeadline(over, ms, Error).catch(() => void over.then(() => closer.close(cell)));
      }),
    );
    await inOrder(reversed(startOrder(own.values())), (cell) =>
      cell.hooks?.drain.length ? closer.runAll(cell, cell.hooks.drain) : undefined,
    );

    runtime.phase = 'stopping';
    for (const cell of own.values()) cell.plan = cell.scopePlan = undefined;
    await Promise.all(
      [...this.#children].map((child) =>
        closer.attempt('A child injector', () => child.stop(ms), Infinity),
      ),
    );
    await Promise.all(
      [...runtime.open].map((scope) => closer.attempt('A scope', () => scope.close())),
    );

    await inOrder(reversed(startOrder(own.values())), (cell) => {
      const { node } = cell;
      if (node.kind === 'value' || node.lifetime !== 'singleton') return;
      if (!cell.hooks?.stop.length && !cell.dispose) return retire(cell);
      const began = performance.now();
      return closer.close(cell).then(() => {
        retire(cell);
        this.options.notify?.({ type: 'stopped', name: node.name, ms: performance.now() - began });
      });
    });
    own.forEach(retire);
    runtime.end();
    this.options.onStopped();
    if (this.parent) this.parent.#children.delete(this);
    await closer.finish();
  }
}
