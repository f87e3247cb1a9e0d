import { Readable } from 'node:stream';
import { invalid, isPlainHeader, targetOf } from './target.js';

/** The arguments of one call, in a form that can be sent again. */
export interface Outgoing {
  readonly url: URL;
  /** Whether it goes to the origin of the base URL. */
  readonly isHome: boolean;
  readonly method: string;
  /** By their names in lower case. */
  readonly headers: Record<string, string>;
  /** A stream can be sent only once. Bytes that are at hand come as a promise. */
  readonly body: string | Promise<ArrayBuffer> | AsyncIterable<Uint8Array> | null;
  readonly signal: AbortSignal | undefined;
  /** What `fetch` is given as it came. */
  readonly options: object;
}

export interface Defaults {
  readonly name: string;
  readonly base: URL | undefined;
  readonly headers: Readonly<Record<string, string>>;
}

const OPTIONS = ['redirect', 'cache', 'referrer', 'referrerPolicy'] as const;

export const isStream = (body: unknown): body is AsyncIterable<Uint8Array> =>
  Symbol.asyncIterator in Object(body);

export const plainOf = <T>(headers: Readonly<Record<string, T>>): Record<string, T> =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => isPlainHeader(name)));

/** undici knows neither the global `Request` nor its `FormData`, so the platform encodes them. */
function bodyOf(request: Request): Outgoing['body'] {
  try {
    // The standard refuses this mode for a body that is a stream, and shows that in no other way.
    const bytes = new Request(request, { method: 'POST', mode: 'no-cors' }).arrayBuffer();
    bytes.catch(() => {});
    return bytes;
  } catch {
    return request.body;
  }
}

/** Reads the arguments of `fetch`, and adds the client's own headers where they may go. */
export function outgoingOf(
  input: string | URL | Request,
  init: RequestInit,
  defaults: Defaults,
): Outgoing {
  const { name, base } = defaults;
  // Not `instanceof`, since a server such as Hono's replaces the global class.
  const given = typeof input === 'object' && input && 'url' in input ? input : undefined;
  const url = targetOf(given?.url ?? String(input), base, name);
  if ((init.integrity ?? given?.integrity) || init.dispatcher)
    throw invalid(name, 'the options integrity and dispatcher are not supported.');
  const isHome = url.origin === base?.origin;
  const headers = isHome ? { ...defaults.headers } : plainOf(defaults.headers);
  const method = (init.method ?? given?.method ?? 'GET').toUpperCase();
  const signal = init.signal === undefined ? given?.signal : (init.signal ?? undefined);
  const options: Record<string, unknown> = {};
  for (const option of OPTIONS) {
    const value = (init as Partial<Request>)[option] ?? given?.[option];
    if (value !== undefined) options[option] = value;
  }
  if (!URL.canParse(String(options.referrer))) delete options.referrer;
  const own = init.headers ?? given?.headers;
  try {
    if (own) for (const [header, value] of new Headers(own)) headers[header] = value;
  } catch {
    // The platform's message would show the value.
    throw invalid(name, 'a header has a name or a value that HTTP does not allow.');
  }

  const source = init.body ?? given?.body ?? null;
  const request = { url, isHome, method, headers, body: null, signal, options };
  if (source === null) return request;
  if (method === 'GET' || method === 'HEAD') throw invalid(name, `a ${method} has no body.`);
  if (typeof source === 'string') return { ...request, body: source };
  if (Object(source).locked || Readable.isDisturbed(source as Readable))
    throw invalid(name, 'the body has been read.');
  if (source === given?.body) return { ...request, body: bodyOf(given) };
  if (isStream(source)) return { ...request, body: source };
  if (Array.isArray(source) || Object.getPrototypeOf(source) === Object.prototype)
    throw invalid(name, 'the body is a plain object or an array. Pass it through JSON.stringify.');
  const encoded = new Request(url, { method: 'POST', body: source });
  const type = encoded.headers.get('content-type');
  // A form's boundary is in its type, so the client's usual type cannot stand for it.
  if (type && headers['content-type'] === defaults.headers['content-type'])
    headers['content-type'] = type;
  return { ...request, body: bodyOf(encoded) };
}
