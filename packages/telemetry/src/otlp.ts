import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { ExportResultCode, suppressTracing, type ExportResult } from '@opentelemetry/core';
import type { ISerializer } from '@opentelemetry/otlp-transformer';
import { detached } from '@tenon/core';
import { backoff, InFlight, messageOf, within } from '@tenon/core/kit';
import type { Complain } from './complaints.js';
import type { Collector, Signal } from './plan.js';

const RETRIED = new Set([429, 502, 503, 504]);
const LONGEST_ANSWER = 64 * 1024;

/** What a collector says of a batch that it took. JSON has its counts as text. */
interface Answer {
  partialSuccess?: {
    errorMessage?: string;
    rejectedSpans?: number | string;
    rejectedDataPoints?: number | string;
  };
}

/** All three forms are in UTC, though that of C's `asctime` does not say so. */
const timeOf = (date = ''): number => Date.parse(date.replace(/(?<= \d{4})$/, ' GMT'));

/** `Retry-After` is a number of seconds, or a date by the collector's own clock. */
function waitOf({ headers: { 'retry-after': asked = '', date } }: IncomingMessage): number {
  if (/^\d+(\.\d+)?$/.test(asked)) return Number(asked) * 1000;
  return Math.max(timeOf(asked) - (timeOf(date) || Date.now()), 0) || 0;
}

export interface Sending {
  readonly complain: Complain;
  /** Aborted when the stop begins. From then on, a batch gets one more try. */
  readonly closing: AbortSignal;
  /** Aborted when the stop will wait no longer. */
  readonly closed: AbortSignal;
}

/**
 * OTLP over HTTP, with the SDK's encoding. The SDK's own exporters cannot be aborted:
 * their sockets and retry timers keep a stopped process alive while a collector is down.
 */
export class OtlpSender<Batch> {
  readonly #client: typeof http | typeof https;
  readonly #agent: http.Agent;
  /** The collector has asked for no request before this, whichever batch it is of. */
  #quietUntil = 0;
  readonly #running = new InFlight();

  constructor(
    private readonly signal: Signal,
    private readonly collector: Collector,
    private readonly serializer: ISerializer<Batch, Answer>,
    private readonly sending: Sending,
  ) {
    this.#client = collector.url.protocol === 'https:' ? https : http;
    this.#agent = new this.#client.Agent({ keepAlive: true, ...collector.tls });
  }

  /** The SDK sends one batch at a time, and drops what its queue has no room for meanwhile. */
  export(batch: Batch, done: (result: ExportResult) => void): void {
    // Under the app's instrumentation of `node:http`, each batch would make a span for the next.
    const work = detached(() =>
      context.with(suppressTracing(ROOT_CONTEXT), () => this.#send(batch)),
    )
      .catch((error: unknown) => {
        const why = this.sending.closed.aborted ? 'no answer before the stop' : messageOf(error);
        const what = this.signal.toLowerCase();
        this.sending.complain(
          `Some ${what} are lost, since ${this.collector.url.origin} did not take them: ${why}`,
        );
      })
      // The loss has been logged, and a failure would keep the SDK from sending the rest at a stop.
      .then(() => done({ code: ExportResultCode.SUCCESS }));
    void this.#running.track(work);
  }

  forceFlush(): Promise<void> {
    return this.#running.idle();
  }

  async shutdown(): Promise<void> {
    await this.forceFlush();
    this.#agent.destroy();
  }

  async #send(batch: Batch): Promise<void> {
    const { closing, closed } = this.sending;
    const plain = this.serializer.serializeRequest(batch)!;
    const body = this.collector.isGzip ? await promisify(gzip)(plain) : plain;
    const until = performance.now() + this.collector.timeout;
    for (let failures = 1; ; failures++) {
      await this.#keepQuiet(until);
      const isLast = closing.aborted;
      const answer = await this.#post(body, until).catch((error: Error) => error);
      let wait = backoff(failures, 1000, 5000);
      let failure = answer as Error;
      if (!(answer instanceof Error)) {
        if (answer.statusCode! < 300) return;
        failure = new Error(`it answered ${answer.statusCode}`);
        if (!RETRIED.has(answer.statusCode!)) throw failure;
        const asked = waitOf(answer);
        this.#quietUntil = Math.max(this.#quietUntil, performance.now() + asked);
        wait = asked || wait;
      }
      if (isLast || closed.aborted || performance.now() + wait > until) throw failure;
      await sleep(wait, undefined, { signal: closing, ref: false }).catch(() => {});
    }
  }

  /** Waits as the collector asked, or throws if that would outlast the batch's time. */
  async #keepQuiet(until: number): Promise<void> {
    for (let left; (left = this.#quietUntil - performance.now()) > 0;) {
      if (this.#quietUntil > until)
        throw new Error(`it has asked for ${Math.ceil(left / 1000)} more seconds of quiet`);
      await sleep(left, undefined, { signal: this.sending.closed, ref: false });
    }
  }

  async #post(body: Uint8Array, until: number): Promise<IncomingMessage> {
    const { url, headers } = this.collector;
    let response: IncomingMessage | undefined;
    const exchange = async (signal: AbortSignal): Promise<void> => {
      const options = { method: 'POST', headers, agent: this.#agent, signal };
      // An error after the response has begun reaches the response too.
      const request = this.#client.request(url, options).on('error', () => {});
      [response] = (await once(request.end(body), 'response')) as [IncomingMessage];
      const chunks: Buffer[] = [];
      let size = 0;
      for await (const chunk of response as AsyncIterable<Buffer>)
        if ((size += chunk.length) <= LONGEST_ANSWER) chunks.push(chunk);
      if (response.statusCode! < 300) this.#noteRefusals(Buffer.concat(chunks));
    };
    const left = Math.max(Math.round(until - performance.now()), 1);
    await within(left, exchange, { signal: this.sending.closed }).catch((error: unknown) => {
      // Its status stands, whatever becomes of its body.
      if (!response) throw error;
    });
    return response!;
  }

  #noteRefusals(answer: Uint8Array): void {
    const { errorMessage, rejectedSpans, rejectedDataPoints } =
      this.serializer.deserializeResponse(answer).partialSuccess ?? {};
    const count = Number(rejectedSpans ?? rejectedDataPoints ?? 0);
    const what = this.signal === 'TRACES' ? 'spans' : 'data points';
    const { origin } = this.collector.url;
    if (count)
      this.sending.complain(
        `${origin} refused ${count} ${what}`,
        errorMessage || 'it gave no reason',
      );
    else if (errorMessage) this.sending.complain(`${origin} warns of its ${what}`, errorMessage);
  }
}
