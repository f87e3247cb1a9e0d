import { Readable } from 'node:stream';
import { Dispatcher } from 'undici';
import { plainOf, type Outgoing } from './outgoing.js';

/** Only `home` has the client's certificate. */
export type Agents = Readonly<Record<'home' | 'away', Dispatcher>>;

/**
 * The dispatcher of one `fetch`. It sees each request, those of redirects too, so it can keep
 * credentials to the first origin, and end a request at any stage.
 */
export class Route extends Dispatcher {
  requests = 0;
  /** Whether the latest response has arrived to its last byte. */
  isComplete = false;
  #abort: (() => void) | undefined;
  #hasStrayed = false;
  #isOver = false;

  constructor(
    private readonly agents: Agents,
    private readonly outgoing: Outgoing,
  ) {
    super();
  }

  override dispatch(
    options: Dispatcher.DispatchOptions,
    handler: Dispatcher.DispatchHandler,
  ): boolean {
    const { url, isHome, headers: own, body } = this.outgoing;
    const headers = options.headers as Outgoing['headers'];
    this.#hasStrayed ||= options.origin !== url.origin;
    if (this.#hasStrayed) options.headers = plainOf(headers);
    // `fetch` drops this header in silence.
    else if (own.host) options.headers = { ...headers, host: own.host };
    const number = ++this.requests;
    // `fetch` would keep a copy of the whole stream in memory, so it was given an empty one.
    if (number === 1 && body instanceof ReadableStream) options.body = Readable.fromWeb(body);
    // `fetch` does not read a redirect's body, which would hold its connection for good.
    this.#abort?.();
    this.isComplete = false;
    return this.agents[isHome && !this.#hasStrayed ? 'home' : 'away'].dispatch(options, {
      onConnect: (abort) => (this.#isOver ? abort() : handler.onConnect!((this.#abort = abort))),
      onHeaders: (status, raw, resume, text) => handler.onHeaders!(status, raw, resume, text),
      onData: (chunk) => handler.onData!(chunk),
      onComplete: (trailers) => ((this.isComplete = true), handler.onComplete!(trailers)),
      onError: (error) => void (number === this.requests && handler.onError!(error)),
    });
  }

  /** Aborts the request, if it is unfinished or still waits for a connection. */
  end(): void {
    this.#isOver = true;
    this.#abort?.();
  }
}
