import { Readable } from 'node:stream';
import { TenonError } from '@tenon/core';
import { Dispatcher, fetch, type RequestInit, type Response as Received } from 'undici';
import { isBlockedPort, refusalOf } from './errors.js';
import { isStream, plainOf, type Outgoing } from './outgoing.js';
import type { Settings } from './settings.js';

/** Only `home` has the client's certificate. */
export interface Agents extends Readonly<Record<'home' | 'away', Dispatcher>> {
  readonly settings: Settings;
}

/** A stream's error fails its request once that has a connection. Until then no one would hear it. */
function readableOf(body: AsyncIterable<Uint8Array>): Readable {
  if (body instanceof Readable) body.on('error', () => {});
  const readable = body instanceof ReadableStream ? Readable.fromWeb(body) : Readable.from(body);
  return readable.on('error', () => {});
}

/**
 * One try of a call, and the dispatcher of its `fetch`. It sees each request, those of redirects
 * too, so it can keep credentials to the first origin, and end a request at any stage.
 *
 * Some of `fetch`'s rules suit only a browser: it blocks `TRACE` and ports such as 10080, fails on
 * a 407, resends after a 421, and keeps a copy of the body. So it is shown stand-ins for those.
 */
export class Route extends Dispatcher {
  /** Whether any byte may have left. */
  isSent = false;
  /** Whether the latest response has arrived to its last byte. */
  isComplete = false;
  #requests = 0;
  #body: Awaited<Outgoing['body']> = null;
  #standIn: string | undefined;
  #status = 0;
  #error: Error | undefined;
  #abort: (() => void) | undefined;
  #hasStrayed = false;
  #isOver = false;

  constructor(
    private readonly agents: Agents,
    private readonly outgoing: Outgoing,
  ) {
    super();
  }

  async send(headers: Outgoing['headers'], url = this.outgoing.url): Promise<Received> {
    const { method, options, body } = this.outgoing;
    const init: RequestInit = { method, headers, dispatcher: this, ...options };
    if (method === 'TRACE') init.method = 'OPTIONS';
    if (body !== null) init.body = typeof body === 'string' ? '' : new Uint8Array();
    this.#body = await body;
    try {
      const received = await fetch(url.href, init);
      if (received.status === this.#status && !this.#standIn) return received;
      return Object.defineProperties(received, {
        status: { value: this.#status },
        url: { value: this.#real(received.url) },
      });
    } catch (error) {
      // A URL from a user must not reach a mail server, say, so for those the block stays.
      if (this.#requests || !isBlockedPort(error) || this.agents.settings.publicOnly)
        throw this.#error ?? refusalOf(error);
      const unblocked = Object.assign(new URL(url), { port: '65535' });
      this.#standIn = unblocked.origin;
      return this.send(headers, unblocked);
    }
  }

  #real(url: string): string {
    const isStandIn = this.#standIn && url.startsWith(this.#standIn);
    return isStandIn ? this.outgoing.url.origin + url.slice(this.#standIn!.length) : url;
  }

  override dispatch(
    options: Dispatcher.DispatchOptions,
    handler: Dispatcher.DispatchHandler,
  ): boolean {
    const { url, isHome, method, headers: own } = this.outgoing;
    const number = ++this.#requests;
    const body = this.#body;
    let headers = options.headers as Record<string, string | undefined>;
    if (options.method === 'OPTIONS') options.method = method;
    if (options.body) {
      if (number > 1 && isStream(body))
        throw new TenonError(
          'FETCH_REDIRECT',
          'it was redirected, and its stream cannot be sent again.',
        );
      options.body = isStream(body) ? readableOf(body) : (body as string | Uint8Array);
      headers = { ...headers, 'content-length': own['content-length'] };
    }
    options.origin = this.#real(String(options.origin));
    this.#hasStrayed ||= options.origin !== url.origin;
    // `fetch` drops a Host header in silence.
    options.headers = this.#hasStrayed ? plainOf(headers) : { ...headers, host: own.host };
    // `fetch` does not read a redirect's body, which would hold its connection for good.
    this.#abort?.();
    this.isComplete = false;
    this.#error = undefined;
    return this.agents[isHome && !this.#hasStrayed ? 'home' : 'away'].dispatch(options, {
      onConnect: (abort) => {
        if (this.#isOver) return abort();
        this.isSent = true;
        handler.onConnect!((this.#abort = abort));
      },
      onHeaders: (status, ...rest) => {
        this.#status = status;
        return handler.onHeaders!(status === 407 || status === 421 ? 400 : status, ...rest);
      },
      onData: (chunk) => handler.onData!(chunk),
      onComplete: (trailers) => ((this.isComplete = true), handler.onComplete!(trailers)),
      onError: (error) =>
        void (number === this.#requests && handler.onError!((this.#error = error))),
    });
  }

  /** Aborts the request, if it is unfinished or still waits for a connection. */
  end(): void {
    this.#isOver = true;
    this.#abort?.();
  }
}
