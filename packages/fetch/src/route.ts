import { Readable } from 'node:stream';
import { Dispatcher } from 'undici';
import { plainOf, type Outgoing } from './outgoing.js';

/** Only `home` has the client's certificate. */
export type Agents = Readonly<Record<'home' | 'away', Dispatcher>>;

/**
 * The dispatcher of one `fetch`. It sees each request, those of redirects too, so it can keep
 * credentials to the first origin and end them all. `fetch` leaves a redirect's body open.
 */
export class Route extends Dispatcher {
  requests = 0;
  /** Whether there was no redirect, and the response has arrived to its last byte. */
  isComplete = false;
  readonly #aborts: (() => void)[] = [];
  #hasStrayed = false;
  #isOver = false;

  constructor(
    private readonly agents: Agents,
    private readonly outgoing: Outgoing,
  ) {
    super();
  }

  override dispatch(
    given: Dispatcher.DispatchOptions,
    handler: Dispatcher.DispatchHandler,
  ): boolean {
    const { url, isHome, headers: own, body } = this.outgoing;
    const [options, headers] = [{ ...given }, given.headers as Outgoing['headers']];
    this.#hasStrayed ||= options.origin !== url.origin;
    if (this.#hasStrayed) options.headers = plainOf(headers);
    // `fetch` drops this header in silence.
    else if (own.host) options.headers = { ...headers, host: own.host };
    // `fetch` would keep a copy of the whole stream in memory, so it was given an empty one.
    if (!this.requests++ && body instanceof ReadableStream) options.body = Readable.fromWeb(body);
    this.isComplete = false;
    return this.agents[isHome && !this.#hasStrayed ? 'home' : 'away'].dispatch(options, {
      onConnect: (abort) =>
        this.#isOver ? abort() : (this.#aborts.push(abort), handler.onConnect!(abort)),
      onHeaders: (...all) => handler.onHeaders!(...all),
      onData: (chunk) => handler.onData!(chunk),
      onComplete: (trailers) => (
        (this.isComplete = this.requests === 1),
        handler.onComplete!(trailers)
      ),
      onError: (error) => handler.onError!(error),
    });
  }

  /** Aborts each request that is unfinished, or still waits for a connection. */
  end(): void {
    this.#isOver = true;
    for (const abort of this.#aborts) abort();
  }
}
