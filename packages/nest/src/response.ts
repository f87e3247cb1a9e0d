import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { captureAmbient, type ScopeContext } from '@tenon/core/kit';

/** How long a scope waits for the answer to a client that has gone. */
const ABANDONED_MS = 60_000;

const queues = new WeakMap<Socket, Set<() => void>>();

/** A pipelined response waits for its socket, and gets no `close` if the client leaves meanwhile. */
function whenQueuedEnds(socket: Socket, response: ServerResponse, onClose: () => void): void {
  if (socket.destroyed) return onClose();
  const waiting = queues.get(socket) ?? new Set();
  if (!queues.has(socket)) socket.once('close', () => waiting.forEach((end) => end()));
  const end = (): void => void (waiting.delete(end) && onClose());
  queues.set(socket, waiting.add(end));
  response.once('close', end);
}

/** Calls `then` when the response has closed and the handler has answered. */
export function whenAnswered(
  request: IncomingMessage,
  response: ServerResponse,
  then: () => void,
): void {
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
  else if (response.socket) response.once('close', onClose);
  else whenQueuedEnds(request.socket, response, onClose);
}

/** Node sends a pipelined response, and tells of that, from the context of the request before. */
export function followQueued(response: ServerResponse, context: ScopeContext): void {
  const emit = response.emit.bind(response);
  response.emit = (event: string, ...args: unknown[]) => context.run(() => emit(event, ...args));
  const write = response.write.bind(response) as (...args: unknown[]) => boolean;
  // `run` remembers the writer's context, so at `drain` a stream is still in its transaction.
  response.write = (...args: unknown[]) =>
    context.run(() => {
      const done = args.at(-1);
      if (typeof done !== 'function') return write(...args);
      const resume = captureAmbient();
      return write(...args.slice(0, -1), (error: unknown) => resume(() => done(error)));
    });
}
