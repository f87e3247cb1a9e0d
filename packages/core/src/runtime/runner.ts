import type { Hook } from '../contracts.js';
import { messageOf, TenonError } from '../errors.js';
import { edgesOf, type Node } from '../wiring/node.js';
import { build } from './build.js';
import { withDeadline } from './deadline.js';
import { closeFailure, startFailure, type Failure } from './failures.js';
import { inOrder, reversed, startOrder } from './order.js';
import type { Runtime } from './runtime.js';

/** A binding with start or stop work has finished it. */
export interface LifecycleEvent {
  readonly type: 'started' | 'stopped';
  readonly name: string;
  readonly ms: number;
}

/** Starts and stops one injector's singletons, in order. */
export class Runner {
  readonly #children = new Set<Runner>();
  /** Bindings whose start or ready work is still running. */
  readonly #busy = new Map<Node, Promise<unknown>>();
  #interrupt: (() => void) | undefined;
  #stopping: Promise<void> | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly buildsAll: boolean,
    private readonly notify?: (event: LifecycleEvent) => void,
    private readonly parent?: Runner,
  ) {
    if (parent) parent.#children.add(this);
  }

  async start(only: Node[] | undefined, ms: number): Promise<void> {
    const { runtime } = this;
    const stopped = (): Error =>
      new TenonError('STOPPED', 'The injector was stopped, so it cannot start.');
    if (this.#stopping) throw stopped();
    const needed = new Set(only);
    for (const node of needed) for (const dep of edgesOf(node)) needed.add(dep);
    const own = (only ? [...needed] : runtime.nodes).filter((node) => node.runtime === runtime);
    try {
      if (!own.some((node) => node.needsStart)) {
        own.forEach((node) => void this.#begin(node));
        return;
      }
      const order = startOrder(own);
      const work = async (): Promise<void> => {
        await inOrder(order, (node) => this.#begin(node));
        await inOrder(order, (node) =>
          node.hooks?.ready.length
            ? this.#track(node, () => this.#runAll(node.hooks!.ready))
            : undefined,
        );
      };
      const interrupted = new Promise<never>(
        (_, reject) => (this.#interrupt = () => reject(stopped())),
      );
      await withDeadline(Promise.race([interrupted, work()]), ms, () => {
        const names = [...this.#busy.keys()].map((node) => node.name).join(', ');
        return new TenonError('START_TIMEOUT', `${names} did not start within ${ms} ms.`);
      });
    } catch (error) {
      await this.stop(ms).catch((also: unknown) => {
        (error as Error).message += `\n${messageOf(also)}`;
      });
      throw error;
    }
  }

  #begin(node: Node): Promise<unknown> | undefined {
    if (node.ready || node.lifetime !== 'singleton' || node.kind === 'value' || this.#stopping)
      return;
    if (!node.needsStart) {
      if (this.buildsAll || node.binding?.isEager || node.inner?.binding?.isEager) build(node);
      return;
    }
    return this.#track(node, () => this.#open(node));
  }

  async #open(node: Node): Promise<void> {
    const began = performance.now();
    const made = build(node, undefined, undefined, true);
    const value: unknown = node.kind === 'async' ? await made : made;
    this.runtime.adopt(node, value);
    await this.#runAll(node.hooks?.start);
    if (node.state !== 'stopped') node.holding(value);
    this.notify?.({ type: 'started', name: node.name, ms: performance.now() - began });
  }

  async #runAll(hooks: Hook[] = []): Promise<void> {
    while (hooks.length && !this.#stopping) await hooks.shift()!();
  }

  #track(node: Node, work: () => Promise<void>): Promise<void> {
    const done = work().finally(() => this.#busy.delete(node));
    this.#busy.set(
      node,
      done.catch(() => {}),
    );
    return done.catch((cause: unknown) => {
      throw startFailure(cause, node);
    });
  }

  stop(ms: number): Promise<void> {
    // Deferred, so that a hook which calls `stop` finds this same promise.
    return (this.#stopping ??= Promise.resolve().then(() => this.#stop(ms)));
  }

  async #stop(ms: number): Promise<void> {
    const { runtime } = this;
    const failures: Failure[] = [];
    const attempt = async (name: string, hook: Hook, limit = ms): Promise<void> => {
      try {
        const late = (): Error => new TenonError('STOP_TIMEOUT', `it took over ${ms} ms.`);
        await withDeadline(hook(), limit, late);
      } catch (cause) {
        failures.push([name, cause]);
      }
    };
    const runAll = async (node: Node, hooks: Hook[] = []): Promise<void> => {
      while (hooks.length) await attempt(node.name, hooks.pop()!);
    };
    const close = async (node: Node): Promise<void> => {
      const dispose = runtime.disposers.get(node);
      runtime.disposers.delete(node);
      await runAll(node, node.hooks?.drain);
      await runAll(node, node.hooks?.stop);
      if (dispose && !node.hooks?.closesItself) await attempt(node.name, dispose);
    };

    this.#interrupt?.();
    for (const node of runtime.nodes) node.hooks?.controller.abort();
    // Work under way gets the chance to finish. What finishes later still is closed then.
    await Promise.all(
      [...this.#busy].map(([node, busy]) =>
        withDeadline(busy, ms, Error).catch(() => void busy.then(() => close(node))),
      ),
    );
    await inOrder(reversed(startOrder(runtime.nodes)), (node) =>
      node.hooks?.drain.length ? runAll(node, node.hooks.drain) : undefined,
    );

    runtime.phase = 'stopping';
    for (const node of runtime.nodes) node.plan = node.scopePlan = undefined;
    await Promise.all(
      [...this.#children].map((child) =>
        attempt('A child injector', () => child.stop(ms), Infinity),
      ),
    );
    await Promise.all([...runtime.scopes].map((scope) => attempt('A scope', () => scope.close())));

    const retire = (node: Node): void => {
      node.state = 'stopped';
      node.ready = false;
    };
    await inOrder(reversed(startOrder(runtime.nodes)), (node) => {
      if (node.kind === 'value' || node.lifetime !== 'singleton') return;
      if (!node.hooks?.stop.length && !runtime.disposers.has(node)) return retire(node);
      const began = performance.now();
      return close(node).then(() => {
        retire(node);
        this.notify?.({ type: 'stopped', name: node.name, ms: performance.now() - began });
      });
    });
    runtime.nodes.forEach(retire);
    runtime.phase = 'stopped';
    runtime.forget();
    if (this.parent) this.parent.#children.delete(this);
    if (failures.length) throw closeFailure('STOP_FAILED', failures);
  }
}
