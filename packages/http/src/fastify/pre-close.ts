import type { FastifyInstance } from 'fastify';
import type { HookChange } from './wrap.js';

type Hook = (this: FastifyInstance, done: (error?: unknown) => void) => unknown;

/**
 * The `preClose` hooks, in which plugins end their long-lived responses. Fastify would run them
 * only with its `onClose` hooks, which must wait until nothing needs it.
 */
export class PreCloseHooks {
  readonly #hooks: (() => Promise<unknown>)[] = [];

  readonly take: HookChange = (name, given, context) => {
    if (name !== 'preClose') return given;
    const hook = given as Hook;
    let hasRun = false;
    const once = (): Promise<unknown> =>
      new Promise((resolve, reject) => {
        if (hasRun) return resolve(undefined);
        hasRun = true;
        const result = hook.call(context, (error) => (error ? reject(error) : resolve(undefined)));
        if (result instanceof Promise || !hook.length) resolve(result);
      });
    this.#hooks.push(once);
    return once;
  };

  async run(onError: (error: unknown) => void): Promise<void> {
    for (const hook of this.#hooks) await hook().catch(onError);
  }
}
