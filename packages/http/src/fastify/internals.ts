// All that is used of Fastify's private state.
import { TenonError } from '@tenon/core';
import type { FastifyInstance } from 'fastify';

/** One of Fastify's own symbols on `target`. Each is sought while the server starts. */
function symbolOn(fastify: FastifyInstance, target: object, name: string): symbol {
  const symbols = Object.getOwnPropertySymbols(target);
  const found = symbols.find(({ description }) => description === `fastify.${name}`);
  if (found) return found;
  throw new TenonError(
    'HTTP_UNSUPPORTED_FASTIFY',
    `Fastify ${fastify.version} has no "${name}" where @tenon/http needs it. ` +
      'Upgrade @tenon/http, or install an earlier Fastify.',
  );
}

/** Lets a context be given a further error handler, which Fastify would warn of or refuse. */
export function allowNextErrorHandler(fastify: FastifyInstance): void {
  Reflect.set(fastify, symbolOn(fastify, fastify, 'errorHandlerAlreadySet'), false);
}

/**
 * Lets a new context use the request and reply classes of `root`, until it decorates them. Fastify
 * does so only if nothing is decorated, and classes for each controller cost a fifth of the speed.
 */
export function shareClasses(root: FastifyInstance, context: FastifyInstance): void {
  const classOf = (owner: FastifyInstance, name: string): object =>
    Reflect.get(owner, symbolOn(root, owner, name)) as object;
  // The root's requests always have a decorator, for their work.
  const mark = symbolOn(root, classOf(root, 'Request'), 'hasBeenDecorated');
  for (const name of ['Request', 'Reply']) Reflect.set(classOf(context, name), mark, false);
}
