import { setTimeout as sleep } from 'node:timers/promises';
import { key, TenonError, type Token } from '@tenon/core';
import { parseSettings, readPems, rememberSecrets, type OpenOptions } from '@tenon/core/kit';
import { agentOf } from './agent.js';
import { call, type Client } from './call.js';
import { outgoingOf, type Defaults } from './outgoing.js';
import { instanceSettings, type FetchSettings, type Settings } from './settings.js';

/** The global `fetch`, with a client's base URL, headers, deadline and retries. */
export type Fetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;
/**
 * The client under `fetch.default`. The others are `named(Fetch, name)`.
 * @example
 * ```ts
 * class News {
 *   static inject = [named(Fetch, 'news')] as const;
 *   constructor(private readonly fetch: Fetch) {}
 *   latest = async () => (await this.fetch('/latest')).json();
 * }
 * ```
 */
export const Fetch: Token<Fetch> = key('Fetch');

/** A client that was opened with no injector. */
export interface OpenedFetch {
  /** Makes a call. */
  readonly fetch: Fetch;
  /** Refuses new calls, gives running ones `closeTimeout`, and closes the connections. */
  close(this: void): Promise<void>;
}

function defaultsOf(name: string, { baseUrl, headers: given }: Settings): Defaults {
  const base = baseUrl === undefined ? undefined : new URL(baseUrl);
  const headers: Record<string, string> = { 'user-agent': 'node' };
  if (base && (base.username || base.password)) {
    const login = Buffer.from(`${unescape(base.username)}:${unescape(base.password)}`, 'latin1');
    headers.authorization = `Basic ${login.toString('base64')}`;
    base.username = base.password = '';
  }
  for (const [header, value] of Object.entries(given)) headers[header.toLowerCase()] = value;
  rememberSecrets({ token: headers.authorization?.split(' ').at(-1) });
  return { name, base, headers };
}

export async function open(
  settings: Settings,
  { name = 'fetch', root = '.' }: OpenOptions,
): Promise<OpenedFetch> {
  const tls = await readPems(settings.tls, name, root);
  const home = agentOf(settings, tls);
  // A client certificate is a credential too.
  const away = tls.cert ? agentOf(settings, { ca: tls.ca }) : home;
  const running = new Set<(cause: unknown) => void>();
  const client: Client = { ...defaultsOf(name, settings), settings, running, home, away };
  let closing: Promise<void> | undefined;

  async function close(): Promise<void> {
    const until = performance.now() + settings.closeTimeout;
    do await sleep(running.size ? 10 : 0);
    while (running.size && performance.now() < until);
    for (const fail of running) fail(new TenonError('FETCH_CLOSED', 'the client was closed.'));
    await Promise.all([home.destroy(), away === home || away.destroy()]);
  }

  return {
    async fetch(input, init) {
      if (closing) throw new TenonError('FETCH_CLOSED', `${name} has been closed.`);
      const request = outgoingOf(input, init ?? {}, client);
      request.signal?.throwIfAborted();
      return call(client, request);
    },
    close: () => (closing ??= close()),
  };
}

/** Makes a client with no injector. It connects at its first call. */
export async function openFetch(
  settings: FetchSettings = {},
  options: OpenOptions = {},
): Promise<OpenedFetch> {
  return open(parseSettings(instanceSettings, settings, options.name ?? 'fetch'), options);
}
