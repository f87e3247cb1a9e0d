import type { FastifyInstance, FastifyRequest } from 'fastify';
import { lastErrorHandler, NoRoute, type errorHandler } from '../error-handler.js';
import { pathOf } from '../log.js';
import { allowNextErrorHandler } from './internals.js';
import { before } from './wrap.js';

function noRoute(request: FastifyRequest): never {
  throw new NoRoute(404, `There is no route for ${request.method} ${pathOf(request)}.`);
}

/**
 * Sets the error and not-found handlers so that an app may still set its own. Call the result once
 * it has had the chance.
 */
export function setFallbacks(
  fastify: FastifyInstance,
  onError: ReturnType<typeof errorHandler>,
): () => void {
  // Each gets what the next one throws, and the app's comes after.
  for (const handler of [lastErrorHandler, onError]) {
    fastify.setErrorHandler(handler);
    allowNextErrorHandler(fastify);
  }
  let hasOwn = false;
  before(fastify, 'setNotFoundHandler', function (...args) {
    hasOwn ||= ['', '/'].includes(this.prefix);
    return args.some((one) => typeof one === 'function') ? args : [args[0] ?? {}, noRoute];
  });
  return () => void (hasOwn || fastify.setNotFoundHandler(noRoute));
}
