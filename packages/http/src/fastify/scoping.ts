import type { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { meantError } from '../error-handler.js';
import { workOf, type Work } from '../work.js';
import { before, type HookChange } from './wrap.js';

type Code = (this: unknown, ...args: unknown[]) => unknown;
type Options = Record<string, unknown>;

/** The place of `done` among the arguments of each hook that a request runs. */
const DONE_AT = new Map(
  Object.entries({
    onRequest: 2,
    preParsing: 3,
    preValidation: 2,
    preHandler: 2,
    preSerialization: 3,
    onSend: 3,
    onError: 3,
    onResponse: 2,
    onTimeout: 2,
    onRequestAbort: 1,
  }),
);
const AFTER_RESPONSE = new Set(['onResponse', 'onTimeout', 'onRequestAbort']);
const BEFORE_SENDING = new Set(['preSerialization', 'onSend', 'onError']);

function call(
  work: Work | undefined,
  code: Code,
  self: unknown,
  args: unknown[],
  isHandler = false,
): unknown {
  if (!work) return code.apply(self, args);
  const result = work[isHandler ? 'runHandler' : 'run'](() => code.apply(self, args));
  if (result instanceof Promise) work[isHandler ? 'holdForAnswer' : 'holdFor'](result);
  // Fastify is about to await it, with no promise of ours behind that.
  else if (result === work.reply) work.park(-1);
  return result;
}

// Fastify prints these names in its route tree.
const named = (wrapper: Code, { name }: Code): Code =>
  Object.defineProperty(wrapper, 'name', { value: name });

function scopedHook(name: string, given: unknown, doneAt = DONE_AT.get(name)): unknown {
  if (Array.isArray(given)) return given.map((one) => scopedHook(name, one));
  if (typeof given !== 'function' || doneAt === undefined) return given;
  const hook = given as Code;
  const takesDone = hook.length > doneAt;
  // Fastify refuses this mistake, and must see it to do so.
  if (takesDone && hook.constructor.name === 'AsyncFunction' && DONE_AT.has(name)) return hook;
  // Before the response, a hook may answer instead of calling `done`, so the response holds for it.
  const isAfterResponse = AFTER_RESPONSE.has(name);
  const waitsForDone = takesDone && isAfterResponse;
  const waitsIfAbandoned = takesDone && BEFORE_SENDING.has(name);
  const followsAnswer = BEFORE_SENDING.has(name) || name === 'onResponse';

  return named(function (...args) {
    const work = workOf(args[0]);
    if (!work) return hook.apply(this, args);
    if (followsAnswer) work.noteAnswer();
    const done = args[doneAt] as Code;
    let isDone = false;
    let release: (() => void) | undefined = undefined;
    args[doneAt] = (error: unknown, value: unknown): void => {
      isDone = true;
      release?.();
      work.run(() => done(error, value));
    };
    if (name === 'onError') args[2] = meantError(args[2]);
    if (name === 'onSend' && args[2] instanceof Readable) work.payload ??= args[2];
    const result = isAfterResponse
      ? work.runAfterResponse(done, () => call(work, hook, this, args))
      : call(work, hook, this, args);
    if (!isDone && (waitsForDone || (waitsIfAbandoned && work.isAbandoned)))
      release = work.holdInDoubt();
    return result;
  }, hook);
}

function scopedHandler(handler: unknown): unknown {
  if (typeof handler !== 'function') return handler;
  return named(function (...args) {
    const own = workOf(args[0]);
    // A WebSocket's handler takes the socket first. Its listeners are the request's code too.
    const work = own ?? workOf(args[1]);
    if (work && !own) followEvents(args[0] as Partial<EventEmitter>, work);
    return call(work, handler as Code, this, args, true);
  }, handler as Code);
}

function followEvents(socket: Partial<EventEmitter>, work: Work): void {
  const emit = socket?.emit?.bind(socket);
  if (!emit) return;
  socket.emit = (event, ...args) => {
    const listeners = socket.rawListeners?.(event) ?? [];
    if (!listeners.length) return work.run(() => emit(event, ...args));
    for (const listener of listeners) {
      const result = call(work, listener as Code, socket, args);
      // Holding for it has handled its rejection, which must still be heard of.
      if (result instanceof Promise) void result.then();
    }
    return true;
  };
}

function scopedErrorHandler(handler: unknown): unknown {
  if (typeof handler !== 'function') return handler;
  return named(function (error, request, reply) {
    const work = workOf(request);
    work?.noteAnswer();
    return call(work, handler as Code, this, [meantError(error), request, reply]);
  }, handler as Code);
}

function scopeHooksOf(options: Options): Options {
  for (const name of DONE_AT.keys())
    if (options[name]) options[name] = scopedHook(name, options[name]);
  return options;
}

/** Makes a hook run in its own request's scope, whatever async context calls it. */
export const scopeHook: HookChange = (name, hook) => scopedHook(name, hook);

/**
 * Does the same for each parser, handler and hook of a route that is added from now on. Call the
 * result once all routes are there.
 */
export function scopeAllCode(fastify: FastifyInstance): () => void {
  const routes: Options[] = [];
  fastify.addHook('onRoute', (options) => {
    const route = options as unknown as Options;
    routes.push(route);
    route.handler = scopedHandler(route.handler);
    if (route.wsHandler) route.wsHandler = scopedHandler(route.wsHandler);
    if (route.errorHandler) route.errorHandler = scopedErrorHandler(route.errorHandler);
  });
  before(fastify, 'setErrorHandler', (handler) => [scopedErrorHandler(handler)]);
  before(fastify, 'addContentTypeParser', (type, ...rest) => [
    type,
    ...rest.map((one) => scopedHook('parser', one, 2)),
  ]);
  before(fastify, 'setNotFoundHandler', (...args) =>
    args.map((one) => {
      if (typeof one !== 'object' || !one) return scopedHandler(one);
      const options: Options = { ...one };
      return scopeHooksOf({ ...options, errorHandler: scopedErrorHandler(options.errorHandler) });
    }),
  );
  // Plugins add to a route's own hooks, and Fastify reads those only when it gets ready.
  return () => routes.splice(0).forEach(scopeHooksOf);
}
