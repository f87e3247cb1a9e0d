import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Injector, Logger } from '@tenon/core';
import { observer } from '@tenon/core/kit';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { HttpRequest } from './keys.js';
import { endRequestSpan, requestSpan } from './observe.js';
import { REQUEST_ID } from './request-id.js';
import { Work, WORK } from './work.js';

/** A plain socket of the server, with the request whose response it is carrying. */
type Served = Socket & { [WORK]?: Work | null };

const queues = new WeakMap<Socket, Set<() => void>>();

/** A pipelined response waits for its socket, and gets no `close` if the client leaves meanwhile. */
function whenQueuedEnds(socket: Socket, response: ServerResponse, onClose: () => void): void {
  const waiting = queues.get(socket) ?? new Set();
  if (!queues.has(socket)) socket.once('close', () => waiting.forEach((end) => end()));
  const end = (): void => void (waiting.delete(end) && onClose());
  queues.set(socket, waiting.add(end));
  response.on('close', end);
}

function sayLast({ raw, request }: FastifyReply): void {
  if (!raw.headersSent && request.raw.httpVersionMajor !== 2) raw.setHeader('connection', 'close');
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
    onClose?: (reply: FastifyReply, began: number) => void,
  ) {
    // Following every request's `close` showed in profiles, so it waits until a socket does close.
    fastify.server.on('connection', (socket: Served) => {
      socket[WORK] = null;
      socket.prependOnceListener('close', () => socket[WORK]?.followClose());
    });
    fastify.decorateRequest(WORK, null);
    fastify.addHook('onRequest', (request, reply, next) => {
      const work = new Work(injector.createScope().set(HttpRequest, request), reply, this.#finish);
      work.index = this.#running.push(work) - 1;
      // On the raw response, so that one which is hijacked carries it too.
      reply.raw.setHeader(REQUEST_ID, request.id);
      if (this.#lastOnConnection) sayLast(reply);
      const socket = reply.raw.socket as Served | null;
      if (!socket) work.followQueued();
      else if (socket[WORK] === null && request.raw.httpVersionMajor === 1) socket[WORK] = work;
      else work.followClose();
      const began = onClose ? performance.now() : 0;
      const watching = observer();
      const span = watching && requestSpan(watching, request);
      const closed = (): void => {
        if (socket?.[WORK] === work) socket[WORK] = null;
        if (span) endRequestSpan(span, reply);
        if (span && onClose) span.run(() => onClose(reply, began));
        else onClose?.(reply, began);
        work.onClose();
      };
      if (socket) reply.raw.on('close', closed);
      else whenQueuedEnds(request.raw.socket, reply.raw, closed);
      work.begin(next, span);
    });
  }

  get count(): number {
    return this.#running.length;
  }

  /** From now on, each response tells its client not to use the connection again. */
  endKeepAlive(): void {
    this.#lastOnConnection = true;
    for (const { reply } of this.#running) sayLast(reply);
  }

  endDoubts(): void {
    for (const work of this.#running) work.endDoubts();
  }

  readonly #finish = (work: Work): void => {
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
  };

  #forget({ index }: Work): void {
    const last = this.#running.pop()!;
    if (last.index === index) return;
    last.index = index;
    this.#running[index] = last;
  }

  readonly #complain = (err: unknown): void =>
    this.logger.error({ err }, "A request's scope failed to close");
}
