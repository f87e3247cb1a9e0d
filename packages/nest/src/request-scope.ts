import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HttpServer } from '@nestjs/common';
import { key, Logger, type Injector, type Scope, type Token } from '@tenon/core';
import { captureAmbient, detachedInTrace, ScopeContext } from '@tenon/core/kit';
import { followQueued, whenAnswered } from './response.js';

/** What Tenon knows of the request of either platform. */
export type NestRequest = Pick<IncomingMessage, 'method' | 'url' | 'headers'>;
/** In a request's scope, the object that Nest's `@Req()` gives: Express's request, or Fastify's. */
export const NestRequest: Token<NestRequest> = key('NestRequest');

type Next = (error?: unknown) => void;
type FastifyRequest = NestRequest & { raw: IncomingMessage };
interface Fastify {
  addHook(
    name: string,
    hook: (request: FastifyRequest, _: unknown, done: () => void) => void,
  ): void;
}

/** Has each middleware of Nest's modules call `next` through `resume`. */
function resumeAfterMiddleware(
  adapter: HttpServer,
  resume: (request: IncomingMessage, next: () => void) => void,
): void {
  const create = adapter.createMiddlewareFactory.bind(adapter);
  adapter.createMiddlewareFactory = async (method) => {
    const mount = await create(method);
    return (path, middleware) =>
      mount(path, (request: IncomingMessage, response: ServerResponse, next: Next) =>
        middleware(request, response, (error?: unknown) => resume(request, () => next(error))),
      );
  };
}

/** Runs each request in a scope of its own, from Nest's first middleware to the answer. */
export function scopeRequests(adapter: HttpServer, injector: Injector): void {
  const scopes = new WeakMap<IncomingMessage, { scope: Scope; context: ScopeContext }>();
  const close = async (scope: Scope): Promise<void> => {
    try {
      await scope.close();
    } catch (err) {
      injector.get(Logger).error({ err }, "A request's scope failed to close.");
    }
  };
  // A callback from a shared connection or a batch runs in the context of some other request.
  const enter = (request: IncomingMessage, next: () => void): void => {
    const known = scopes.get(request);
    if (known) known.context.run(next);
    else next();
  };
  adapter.use((request: IncomingMessage, response: ServerResponse, next: () => void) => {
    const scope = injector.createScope().set(NestRequest, request);
    const context = new ScopeContext(scope);
    scopes.set(request, { scope, context });
    if (!response.socket) followQueued(response, context);
    const begin = (): void => {
      // The answer may be sent inside a transaction, which a disposer must not join.
      const atStart = captureAmbient();
      whenAnswered(request, response, () => void atStart(() => close(scope)));
      next();
    };
    detachedInTrace(() => context.enter({}, begin));
  });
  resumeAfterMiddleware(adapter, enter);
  if (adapter.getType() !== 'fastify') return;
  const fastify = adapter.getInstance() as Fastify;
  // Fastify gives middleware only Node's request, and guards and handlers its own.
  fastify.addHook('preValidation', (request, _, done) => {
    scopes.get(request.raw)?.scope.set(NestRequest, request);
    enter(request.raw, done);
  });
  fastify.addHook('preHandler', (request, _, done) => enter(request.raw, done));
}
