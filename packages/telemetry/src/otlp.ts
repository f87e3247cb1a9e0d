import { request as plainRequest, type Agent, type IncomingMessage } from 'node:http';
import { request as secureRequest } from 'node:https';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { ExportResultCode, suppressTracing, type ExportResult } from '@opentelemetry/core';
import { convertLegacyHttpOptions } from '@opentelemetry/otlp-exporter-base/node-http';
import type { ISerializer } from '@opentelemetry/otlp-transformer';
import { detached } from '@tenon/core';
import { messageOf, onAbort, rememberSecrets } from '@tenon/core/kit';
import type { Complain } from './complaints.js';
import type { Route, Signal } from './plan.js';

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

/** `Retry-After` is a number of seconds or a date. */
function waitOf({ headers: { 'retry-after': asked = '' } }: IncomingMessage): number | undefined {
  const ms = /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now();
  return ms > 0 ? ms : undefined;
}

/** The plan has warned of any other, which would fail every request. */
const isHeader = ([name, value]: [string, string]): boolean =>
  /^[\w!#$%&'*+.^`|~-]+$/.test(name) && /^[\t -~\x80-\xff]*$/.test(value);

export interface Sending {
  readonly headers: Record<string, string>;
  readonly complain: Complain;
  /** Aborted when the stop begins. From then on, a batch gets one more try. */
  readonly closing: AbortSignal;
  /** Aborted when the stop will wait no longer. */
  readonly closed: AbortSignal;
}

/**
 * OTLP over HTTP, with the SDK's encoding and variables. The SDK's own exporters cannot be aborted:
 * their sockets and retry timers keep a stopped process alive while a collector is down.
 */
export class OtlpSender<Batch> {
  readonly #options: ReturnType<typeof convertLegacyHttpOptions>;
  readonly #url: URL;
  readonly #isGzip: boolean;
  readonly #agent: Promise<Agent>;
  readonly #timeout: number;
  /** The collector has asked for no request before this, whichever batch it is of. */
  #quietUntil = 0;
  readonly #running = new Set<Promise<void>>();

  constructor(
    private readonly signal: Signal,
    { url, isJson, isGzip, timeout }: NonNullable<Route['otlp']>,
    private readonly serializer: ISerializer<Batch, Answer>,
    private readonly sending: Sending,
  ) {
    const type = { 'Content-Type': isJson ? 'application/json' : 'application/x-protobuf' };
    this.#options = convertLegacyHttpOptions({ url }, signal, '', type);
    this.#url = new URL(url);
    this.#isGzip = isGzip;
    this.#timeout = timeout;
    this.#agent = Promise.resolve(this.#options.agentFactory(this.#url.protocol));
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
          `Some ${what} are lost, since ${this.#url.origin} did not take them: ${why}`,
        );
      })
      .then(() => {
        this.#running.delete(work);
        // The loss has been logged, and a failure would keep the SDK from sending the rest at a stop.
        done({ code: ExportResultCode.SUCCESS });
      });
    this.#running.add(work);
  }

  async forceFlush(): Promise<void> {
    await Promise.all(this.#running);
  }

  async shutdown(): Promise<void> {
    await this.forceFlush();
    (await this.#agent).destroy();
  }

  setMetrics(): void {}

  async #send(batch: Batch): Promise<void> {
    const { closing, closed } = this.sending;
    const fromVariables = Object.entries(await this.#options.headers()).filter(isHeader);
    const headers = { ...this.sending.headers, ...Object.fromEntries(fromVariables) };
    rememberSecrets(headers);
    let body = this.serializer.serializeRequest(batch)!;
    if (this.#isGzip) {
      body = await promisify(gzip)(body);
      headers['Content-Encoding'] = 'gzip';
    }
    const until = performance.now() + this.#timeout;
    for (let backoff = 1000; ; backoff *= 1.5) {
      await this.#keepQuiet(until);
      const isLast = closing.aborted;
      const answer = await this.#post(body, headers, until).catch((error: Error) => error);
      let wait = backoff * (0.8 + Math.random() * 0.4);
      let failure = answer as Error;
      if (!(answer instanceof Error)) {
        if (answer.statusCode! < 300) return;
        failure = new Error(`it answered ${answer.statusCode}`);
        if (!RETRIED.has(answer.statusCode!)) throw failure;
        const asked = waitOf(answer);
        if (asked) this.#quietUntil = Math.max(this.#quietUntil, performance.now() + asked);
        wait = asked ?? wait;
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

  async #post(
    body: Uint8Array,
    headers: Record<string, string>,
    until: number,
  ): Promise<IncomingMessage> {
    const send = this.#url.protocol === 'https:' ? secureRequest : plainRequest;
    const request = send(this.#url, { method: 'POST', headers, agent: await this.#agent });
    const giveUp = (): void => void request.destroy(new Error('no answer in time'));
    const timer = setTimeout(giveUp, Math.max(until - performance.now(), 1));
    const answered = new Promise<IncomingMessage>((resolve, reject) =>
      request.on('response', resolve).on('error', reject).end(body),
    );
    const unwatch = onAbort(this.sending.closed, giveUp);
    try {
      const response = await answered;
      const chunks: Buffer[] = [];
      let size = 0;
      response.on(
        'data',
        (chunk: Buffer) => (size += chunk.length) <= LONGEST_ANSWER && chunks.push(chunk),
      );
      // Its status stands, whatever becomes of its body.
      await finished(response)
        .then(() => response.statusCode! < 300 && this.#noteRefusals(Buffer.concat(chunks)))
        .catch(() => {});
      return response;
    } finally {
      clearTimeout(timer);
      unwatch();
    }
  }

  #noteRefusals(answer: Uint8Array): void {
    const { errorMessage, rejectedSpans, rejectedDataPoints } =
      this.serializer.deserializeResponse(answer).partialSuccess ?? {};
    const count = Number(rejectedSpans ?? rejectedDataPoints ?? 0);
    const what = this.signal === 'TRACES' ? 'spans' : 'data points';
    const { origin } = this.#url;
    if (count)
      this.sending.complain(
        `${origin} refused ${count} ${what}: ${errorMessage || 'it gave no reason'}`,
      );
    else if (errorMessage) this.sending.complain(`${origin} warns of its ${what}: ${errorMessage}`);
  }
}
