import type { FastifyInstance } from 'fastify';

/** Has `change` see the arguments of a public method first, here and in every context below. */
export function before(
  fastify: FastifyInstance,
  method: keyof FastifyInstance,
  change: (this: FastifyInstance, ...args: unknown[]) => unknown[],
): void {
  const original = fastify[method] as (...args: unknown[]) => unknown;
  Object.assign(fastify, {
    [method](this: FastifyInstance, ...args: unknown[]) {
      return original.apply(this, change.apply(this, args));
    },
  });
}

/** Returns the hook to add in the place of `hook`. */
export type HookChange = (name: string, hook: unknown, context: FastifyInstance) => unknown;

/** Passes each function that `addHook` is given through `changes`, in order. */
export function wrapAddHook(fastify: FastifyInstance, ...changes: HookChange[]): void {
  before(fastify, 'addHook', function (name, hook) {
    if (typeof hook === 'function')
      for (const change of changes) hook = change(name as string, hook, this);
    return [name, hook];
  });
}
