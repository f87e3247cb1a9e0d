import { methodLabel, observer, scrub, type Metric } from '@tenon/core/kit';
import type { Response as Received } from 'undici';
import type { Outgoing } from './outgoing.js';
import { shown } from './target.js';

const DURATION: Metric = {
  name: 'http.client.request.duration',
  type: 'histogram',
  unit: 's',
  description: "How long an outbound request took, until its response's headers.",
};

type Send = (headers: Outgoing['headers']) => Promise<Received>;

/** Makes one try of a call, in a span of its own. `resent` counts the tries before it. */
export function observedSend(
  { name, base }: { name: string; base: URL | undefined },
  { url, isHome, method, headers }: Outgoing,
  resent: number,
  onFailure: (end: (error: unknown) => void) => void,
  send: Send,
): Promise<Received> {
  const watching = observer();
  if (!watching) return send(headers);
  const known = methodLabel(method);
  const server = {
    'server.address': url.hostname.replace(/^\[|\]$/g, ''),
    'server.port': Number(url.port || (url.protocol === 'https:' ? 443 : 80)),
  };
  // Any other host may have come from a user, so it is not named and is not given the baggage.
  const span = watching.begin({
    name: known === method ? method : 'HTTP',
    kind: 'client',
    duration: DURATION,
    labels: { 'http.request.method': known, 'tenon.instance': name, ...(isHome && server) },
    attributes: {
      'url.full': scrub(shown(url, base)),
      'http.request.resend_count': resent || undefined,
    },
  });
  onFailure((error) => span.end(error));
  const passed = span.headers();
  if (!isHome) delete passed.baggage;
  return span.around(async () => {
    const received = await send('traceparent' in headers ? headers : { ...passed, ...headers });
    span.label({ 'http.response.status_code': received.status });
    if (received.status >= 400) span.end({ code: String(received.status) });
    return received;
  });
}
