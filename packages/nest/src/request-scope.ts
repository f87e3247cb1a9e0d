import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HttpServer } from '@nestjs/common';
import { key, Logger, type Injector, type Scope, type Token } from '@tenon/core';
import { detachedInTrace, ScopeContext } from '@tenon/core/kit';

/** What Tenon knows of the request of either platform. */
export type NestRequest = Pick<IncomingMessage, 'method' | 'url' | 'headers'>;
/** In a request's scope, the object that Nest's `@Req()` gives: Express's request, or Fastify's. */
export const NestRequest: Token<NestRequest> = key('NestRequest');

/** How long a scope waits for the answer to a client that has gone. */
const ABANDONED_MS = 60_000;

type Next = (error?: unknown) => void;
type FastifyRequest = NestRequest & { raw: IncomingMessage };
interface Fastify {
  addHook(
    name: string,
    hook: (request: FastifyRequest, _: unknown, done: () => void) => void,
  ): void;
}

function whenAnswered(response: ServerResponse, then: () => void): void {
  const onClose = (): void => {
    if (response.headersSent) return then();
    // The client has gone, but the handler is still using the scope.
    const timer = setTimeout(then, ABANDONED_MS).unref();
    const end = response.end.bind(response) as (...args: unknown[]) => ServerResponse;
    response.end = (...args: unknown[]) => {
      clearTimeout(timer);
      setImmediate(then);
      return end(...args);
    };
  };
  // The client may have left during a middleware that runs before this one.
  if (response.closed) onClose();
  else response.once('close', onClose);
}

/** Node sends a pipelined response, and tells of that, from the context of the request before. */
function followQueued(response: ServerResponse, context: ScopeContext): void {
  const emit = response.emit.bind(response);
  response.emit = (event: string, ...args: unknown[]) => context.run(() => emit(event, ...args));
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
    whenAnswered(response, () => void close(scope));
    detachedInTrace(() => context.enter({}, next));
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
