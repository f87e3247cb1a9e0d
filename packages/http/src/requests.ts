import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Injector, Logger, Scope } from '@tenon/core';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { HttpRequest } from './keys.js';

const WORK = Symbol('tenon.work');

/** One request. It is over once both its response and its handler are: a client may leave early. */
interface Work {
  readonly scope: Scope;
  readonly response: ServerResponse;
  holds: number;
  index: number;
  release(): void;
}
type Tracked = FastifyRequest & { [WORK]: Work };

const queues = new WeakMap<Socket, Set<() => void>>();

/** A pipelined response waits for its socket, and gets no `close` if the client leaves meanwhile. */
function whenQueuedEnds(socket: Socket, response: ServerResponse, release: () => void): void {
  const waiting = queues.get(socket) ?? new Set();
  if (!queues.has(socket)) socket.once('close', () => waiting.forEach((end) => end()));
  const end = (): void => void (waiting.delete(end) && release());
  queues.set(socket, waiting.add(end));
  response.on('close', end);
}

/** Gives each request a scope, and knows which requests are still running. */
export class Requests {
  // A list in which each knows its place. Adding to and deleting from a `Set` showed in profiles.
  readonly #running: Work[] = [];
  #lastOnConnection = false;

  constructor(
    fastify: FastifyInstance,
    injector: Injector,
    private readonly logger: Logger,
  ) {
    fastify.decorateRequest(WORK, null);
    fastify.addHook('onRequest', (request, reply, next) => {
      const work: Work = {
        scope: injector.createScope().set(HttpRequest, request),
        response: reply.raw,
        holds: 1,
        index: this.#running.length,
        release: () => {
          if (--work.holds === 0) this.#finish(work);
        },
      };
      (request as Tracked)[WORK] = work;
      this.#running.push(work);
      if (this.#lastOnConnection) reply.raw.setHeader('connection', 'close');
      if (reply.raw.socket) reply.raw.on('close', work.release);
      else whenQueuedEnds(request.raw.socket, reply.raw, work.release);
      work.scope.run(next);
    });
    fastify.addHook('onRoute', (route) => {
      const { handler } = route;
      route.handler = function (request, reply) {
        const work = (request as Tracked)[WORK];
        // The client left during an earlier hook, and the scope is closed.
        if (!work.holds) return reply.hijack();
        const result: unknown = handler.call(this, request, reply);
        if (result instanceof Promise) {
          work.holds++;
          result.then(work.release, work.release);
        }
        return result;
      };
    });
  }

  get count(): number {
    return this.#running.length;
  }

  /** From now on, each response tells its client not to use the connection again. */
  endKeepAlive(): void {
    this.#lastOnConnection = true;
    for (const { response } of this.#running) {
      if (!response.headersSent) response.setHeader('connection', 'close');
    }
  }

  #finish(work: Work): void {
    try {
      const closing = work.scope.close();
      if (closing) {
        void closing.catch(this.#complain).then(() => this.#forget(work));
        return;
      }
    } catch (error) {
      this.#complain(error);
    }
    this.#forget(work);
  }

  #forget({ index }: Work): void {
    const last = this.#running.pop()!;
    if (last.index === index) return;
    last.index = index;
    this.#running[index] = last;
  }

  readonly #complain = (err: unknown): void =>
    this.logger.error({ err }, "A request's scope failed to close");
}
