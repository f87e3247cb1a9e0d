import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { openFetch } from '@tenon/fetch';
import { onTestFinished } from 'vitest';

/** A server that notes each request. `answer` gets the response and the request's number. */
export async function server(
  answer = (response) => response.end('ok'),
  tls,
  host = '127.0.0.1',
  port = 0,
) {
  const seen = [];
  const handle = async (request, response) => {
    const { method, url, headers, socket } = request;
    const count = seen.push({
      method,
      url,
      headers,
      body: await text(request),
      known: socket.authorized,
    });
    answer(response, count, request);
  };
  const http = (tls ? createTlsServer(tls, handle) : createServer(handle)).listen(port, host);
  await once(http, 'listening');
  onTestFinished(() => void http.close().closeAllConnections());
  return { url: `http${tls ? 's' : ''}://${host}:${http.address().port}`, seen, http };
}
export async function client(settings) {
  const { fetch, close } = await openFetch({ backoff: 1, closeTimeout: 0, ...settings });
  onTestFinished(close);
  return fetch;
}
export const failure = (promise) =>
  promise
    .then((response) => response.text())
    .then(
      () => ({}),
      (error) => error,
    );
export const codeOf = async (promise) => (await failure(promise)).code;
export const redirect = (status, location) => (response) =>
  response.writeHead(status, { location }).end();
