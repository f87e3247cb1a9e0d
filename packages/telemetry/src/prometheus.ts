import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { MetricReader } from '@opentelemetry/sdk-metrics';
import { TenonError } from '@tenon/core';
import { messageOf } from '@tenon/core/kit';
import type { Complain } from './complaints.js';
import { pageOf } from './prometheus-page.js';
import { temporalityOf } from './temporality.js';

/** Serves `/metrics`. The SDK's own server leaves units out of the names, and has no coded errors. */
export class ScrapeReader extends MetricReader {
  #server: Server | undefined;
  #collecting: Promise<string> | undefined;

  constructor(private readonly complain: Complain) {
    super({ aggregationTemporalitySelector: temporalityOf });
  }

  /** Gives the URL to scrape. */
  async listen(host: string, port: number): Promise<string> {
    const server = createServer((request, response) => {
      if (request.url!.split('?', 1)[0] !== '/metrics') return void response.writeHead(404).end();
      // Scrapes that overlap share one collection.
      (this.#collecting ??= this.#text().finally(() => (this.#collecting = undefined))).then(
        (text) =>
          response
            .writeHead(200, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' })
            .end(text),
        () => response.writeHead(500).end(),
      );
    });
    // Metrics are no reason for an app that has nothing else to do to go on.
    this.#server = server.unref().on('connection', (socket) => socket.unref());
    try {
      await once(server.listen(port, host), 'listening');
    } catch (cause) {
      const isTaken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
      throw new TenonError(
        isTaken ? 'TELEMETRY_PORT_IN_USE' : 'TELEMETRY_LISTEN_FAILED',
        isTaken
          ? `Port ${port} on ${host} is already in use. Stop what has it, or set another telemetry.metrics.port.`
          : `Cannot serve metrics on ${host} port ${port}: ${messageOf(cause)}`,
        { cause },
      );
    }
    const bound = server.address() as AddressInfo;
    const address = bound.family === 'IPv6' ? `[${bound.address}]` : bound.address;
    return `http://${address}:${bound.port}/metrics`;
  }

  async #text(): Promise<string> {
    const { resourceMetrics, errors } = await this.collect({ timeoutMillis: 5000 });
    for (const error of errors) this.complain(`A metric cannot be read: ${messageOf(error)}`);
    return pageOf(resourceMetrics, this.complain);
  }

  protected async onForceFlush(): Promise<void> {}

  protected async onShutdown(): Promise<void> {
    this.#server?.close().closeAllConnections();
  }
}
