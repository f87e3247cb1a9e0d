import { defineModule, named, TenonError, type Module } from '@tenon/core';
import { unlessAborted } from '@tenon/core/kit';
import { Fetch } from './open.js';
import { outgoingOf } from './outgoing.js';

/** Gives the answer to one call: a `Response`, or anything else to send as JSON. */
export type Reply = (request: Request) => unknown;

/** An override of one client. */
export interface FakeFetch extends Module {
  /** Every request so far, expected or not. */
  readonly calls: readonly Request[];
}

const BASE = new URL('http://fake.invalid');

/**
 * An override that answers a client's calls from a table. A call that is not in it fails with
 * `FETCH_UNEXPECTED`. An entry is a method and a path or whole URL; its query is optional.
 * @example
 * ```ts
 * const news = fakeFetch({ 'GET /latest': () => [{ title: 'Rain' }] }, 'news');
 * const app = await testApp({ overrides: [news] });
 * ```
 */
export function fakeFetch(replies: Readonly<Record<string, Reply>>, name = 'default'): FakeFetch {
  const calls: Request[] = [];
  const defaults = { name: `fetch.${name}`, base: BASE, headers: {} };

  const fetch: Fetch = async (input, init) => {
    const { url, method, headers, body, signal } = outgoingOf(input, init ?? {}, defaults);
    signal?.throwIfAborted();
    const request = new Request(url, {
      method,
      headers,
      body: await body,
      signal: signal ?? null,
      duplex: 'half',
    });
    calls.push(request.clone());
    const entry = `${method} ${url.origin === BASE.origin ? '' : url.origin}${url.pathname}`;
    const reply = replies[entry + url.search] ?? replies[entry];
    if (!reply) {
      const known = Object.keys(replies).join(', ') || 'none';
      throw new TenonError(
        'FETCH_UNEXPECTED',
        `${defaults.name} has no fake reply to ${entry}. It has ${known}.`,
      );
    }
    const answer: unknown = await unlessAborted(reply(request), signal);
    if (answer === undefined) return new Response(null, { status: 204 });
    return answer instanceof Response ? answer : Response.json(answer);
  };
  const module = defineModule({
    name: 'fakeFetch',
    configure: (binder) => void binder.bind(named(Fetch, name)).toValue(fetch),
  });
  return { ...module, calls };
}
