import type { EventEmitter } from 'node:events';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { detached, type Scope } from '@tenon/core';
import { captureAmbient, detachedInTrace, ScopeContext, type Span } from '@tenon/core/kit';

export const WORK = Symbol('tenon.work');
type Resume = <R>(fn: () => R) => R;
type Tracked = FastifyRequest & { [WORK]?: Work | null };

/** The work of a Fastify request. Anything else has none. */
export const workOf = (request: unknown): Work | undefined =>
  (request as Tracked | undefined)?.[WORK] ?? undefined;

// Code that has not answered a client who left, or has not called `done`, may never do so.
const PATIENCE_MS = 30_000;

/** Stands in for `reply.then`, to tell the request's work of `await reply` and `return reply`. */
function then(this: FastifyReply, fulfilled: () => void, rejected: (error: Error) => void): void {
  const work = workOf(this.request)!;
  work.park(1);
  (Reflect.getPrototypeOf(work.reply) as FastifyReply).then.call(
    this,
    // Older Fastify versions also fulfil when the client leaves, as if the answer had been sent.
    () => void (this.sent && (work.park(-1), fulfilled())),
    rejected && ((error) => (work.park(-1), rejected(error))),
  );
}

/**
 * One request. It is over, and its scope closes, when nothing holds it any more.
 *
 * 1. Running: the response holds it, and so does each promise that a hook or a handler returned.
 * 2. Answered: the response has closed. What remains, such as `onResponse` hooks, still holds it.
 * 3. Abandoned, in the place of 2: the client has left. Code that awaits the reply is parked for
 *    good, and no longer counts. Code with callbacks gives no sign of its end, so it is held "in
 *    doubt": until it answers or calls `done`, and for `PATIENCE_MS` at most.
 * 4. Over: `onOver` has been called, once.
 */
export class Work {
  /** Its place among the running ones. */
  index = 0;
  /** The client left before the response had ended. */
  isAbandoned = false;
  /** The stream that was sent, which an `onSend` hook may pipe through another, as to compress it. */
  payload: Readable | undefined;
  #holds = 1;
  /** How many of the holds are promises that wait for the reply. */
  #parked = 0;
  #answered: (() => void) | undefined;
  #over = false;
  #doubtful: Set<() => void> | undefined;
  #atHandler: Resume | undefined;
  #chain: unknown;
  readonly #context: ScopeContext;

  constructor(
    readonly scope: Scope,
    readonly reply: FastifyReply,
    private readonly onOver: (work: Work) => void,
  ) {
    this.#context = new ScopeContext(scope);
    (reply.request as Tracked)[WORK] = this;
    reply.then = then;
  }

  /** Node tells of a client that has left from the socket's context, which has no scope. */
  followClose(): void {
    const { raw, request } = this.reply;
    for (const emitter of [raw, request.raw] as EventEmitter[]) {
      const emit = emitter.emit.bind(emitter);
      emitter.emit = (event, ...args) =>
        event === 'close' && !raw.writableEnded
          ? this.run(() => emit(event, ...args))
          : emit(event, ...args);
    }
  }

  /** Node sends a pipelined response, and tells of that, from the context of the request before. */
  followQueued(): void {
    const { raw, request } = this.reply;
    const write = raw.write.bind(raw) as (...args: unknown[]) => boolean;
    let asWriter: Resume | undefined;
    raw.write = (...args: unknown[]) => {
      // A stream goes on at `drain`, and must still be in its transaction.
      const resume = (asWriter = captureAmbient());
      const done = args.at(-1);
      if (typeof done !== 'function') return write(...args);
      return write(...args.slice(0, -1), (error: unknown) => resume(() => done(error)));
    };
    for (const emitter of [raw, request.raw] as EventEmitter[]) {
      const emit = emitter.emit.bind(emitter);
      emitter.emit = (event, ...args) => {
        const tell = (): boolean => emit(event, ...args);
        if (!emitter.listenerCount(event)) return tell();
        return event === 'drain' && asWriter ? asWriter(tell) : this.#resume(tell);
      };
    }
  }

  /** Runs `next` as the start of the request. */
  begin(next: () => void, span: Span | undefined): void {
    const { request } = this.reply;
    const first = span ? (): void => span.run(() => this.run(next)) : next;
    const enter = (): void => this.#context.enter({ reqId: request.id }, first);
    // A call in process is part of its caller's work, such as a test's transaction.
    if (!(request.raw.socket instanceof Socket)) enter();
    else if (span) detached(enter);
    // The app's own instrumentation may have a span for it, or have hidden it.
    else detachedInTrace(enter);
  }

  /** Runs `fn` in this request's context, whichever one is current. */
  run<R>(fn: () => R): R {
    return this.#context.run(fn);
  }

  /** As `run`, for the handler. */
  runHandler<R>(fn: () => R): R {
    return this.run(() => {
      // A second handler, as `callNotFound` runs, may be inside a transaction of the first.
      this.#atHandler ??= captureAmbient();
      return fn();
    });
  }

  /** Where no handler ran, keeps the context in which the code that has answered began. */
  noteAnswer(): void {
    this.#atHandler ??= detached(() => this.run(captureAmbient));
  }

  /**
   * Runs a hook that follows the response. The first of a chain, whose hooks share one `done`,
   * leaves the answer's transaction. The others go on from the hook before.
   */
  runAfterResponse<R>(done: unknown, hook: () => R): R {
    if (this.#chain === done) return hook();
    this.#chain = done;
    return this.#resume(hook);
  }

  /**
   * Runs `fn` where the handler began, or else the last hook. The current context will not do: the
   * answer may have been sent inside a transaction that has ended, or is yet to roll back.
   */
  #resume<R>(fn: () => R): R {
    return this.#atHandler ? this.#atHandler(fn) : detached(() => this.run(fn));
  }

  /** Keeps the request going until `promise` settles. */
  holdFor(promise: Promise<unknown>): void {
    this.#holds++;
    promise.then(this.#releaseSoon, this.#releaseSoon);
  }

  /** As `holdFor`, for a handler. Once its promise has settled, no other answer is to come. */
  holdForAnswer(promise: Promise<unknown>): void {
    const release = (): void => (this.#answered?.(), this.#releaseSoon());
    this.#holds++;
    promise.then(release, release);
  }

  /** Counts code that begins or ceases to await the reply. If the client leaves, it never goes on. */
  park(change: 1 | -1): void {
    this.#parked += change;
    if (this.isAbandoned) setImmediate(() => this.#settle());
  }

  /** Keeps the request going until the returned function is called, but not for ever. */
  holdInDoubt(): () => void {
    const doubtful = (this.#doubtful ??= new Set());
    const end = (): void => {
      clearTimeout(timer);
      if (doubtful.delete(end)) this.#releaseSoon();
    };
    const timer = setTimeout(end, PATIENCE_MS).unref();
    this.#holds++;
    doubtful.add(end);
    return end;
  }

  /** Stops waiting for code that may have ended without a sign. */
  endDoubts(): void {
    this.#doubtful?.forEach((end) => end());
  }

  /** The response has ended, or its client has left. */
  onClose(): void {
    const { raw, sent } = this.reply;
    if (raw.writableEnded) {
      this.#holds--;
      return this.#settle();
    }
    this.isAbandoned = true;
    if (!sent && !raw.headersSent) {
      // A handler with callbacks is still at work until it answers.
      const [answered, end] = [this.holdInDoubt(), raw.end.bind(raw)];
      this.#answered = answered;
      raw.end = ((...args: Parameters<typeof end>) => (answered(), end(...args))) as typeof end;
    }
    // A stream that was being sent, or is sent yet, has to clean up, as in a generator's `finally`.
    const holdUntilClosed = (piped: Readable): void => {
      for (const stream of [piped, this.payload])
        if (stream && !stream.closed) stream.once('close', this.holdInDoubt());
    };
    let source: Readable | undefined;
    raw.once('unpipe', (stream: Readable) => (source = stream));
    raw.once('pipe', (stream: Readable) => (holdUntilClosed(stream), this.#answered?.()));
    // The abort hooks, and other listeners of the socket, are yet to run.
    setImmediate(() => {
      if (source?.destroyed) holdUntilClosed(source);
      this.#releaseSoon();
    });
  }

  // The next hook begins in the same turn, and must find the scope open.
  readonly #releaseSoon = (): void => {
    if (--this.#holds === 0 || this.isAbandoned) queueMicrotask(() => this.#settle());
  };

  #settle(): void {
    const stuck = this.isAbandoned ? Math.max(this.#parked, 0) : 0;
    if (this.#holds > stuck || this.#over) return;
    this.#over = true;
    this.#resume(() => this.onOver(this));
  }
}
