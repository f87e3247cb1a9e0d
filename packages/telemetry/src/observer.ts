import * as api from '@opentelemetry/api';
import { getRPCMetadata, isTracingSuppressed } from '@opentelemetry/core';
import type { Attributes, Companion, Metric, Observer, Operation, Span } from '@tenon/core/kit';
import { companion } from './context.js';
import { isForeign } from './globals.js';
import { defined, type Instruments } from './instruments.js';

const KINDS = {
  server: api.SpanKind.SERVER,
  client: api.SpanKind.CLIENT,
  producer: api.SpanKind.PRODUCER,
  consumer: api.SpanKind.CONSUMER,
};

/** A message may quote a value, as a database's does, so only a code or a class is told. */
function typeOf(failure: unknown): string {
  const { code, constructor } = Object(failure) as { code?: unknown; constructor?: unknown };
  // Its code is a number from old browsers, such as 20 for `AbortError`.
  if (failure instanceof DOMException) return failure.name;
  const isCode =
    typeof code === 'number' || (typeof code === 'string' && /^[\w.-]{1,64}$/.test(code));
  if (isCode) return String(code);
  return (failure instanceof Error && (constructor as () => void).name) || '_OTHER';
}

function record(
  all: readonly Instruments[],
  metric: Metric,
  value: number,
  labels?: Attributes,
): void {
  const kept = defined(labels);
  for (const instruments of all) instruments.record(metric, value, kept);
}

class Begun implements Span {
  readonly #began: number;
  readonly #labels: Attributes;
  #isOver = false;

  constructor(
    private readonly instruments: readonly Instruments[],
    private readonly span: api.Span,
    readonly context: api.Context,
    private readonly operation: Operation,
  ) {
    this.#began = operation.began ?? performance.now();
    this.#labels = operation.labels ?? {};
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  run<R>(fn: () => R): R {
    return api.context.with(this.context, fn);
  }

  around<R>(fn: () => R): R {
    let result: R;
    try {
      result = this.run(fn);
    } catch (error) {
      return this.#fail(error);
    }
    if (!(result instanceof Promise)) return (this.end(), result);
    return result.then(
      (value: unknown) => (this.end(), value),
      (error: unknown) => this.#fail(error),
    ) as R;
  }

  label(labels: Attributes): void {
    if (this.#isOver) return;
    Object.assign(this.#labels, labels);
    this.span.setAttributes(defined(labels));
  }

  headers(): Record<string, string> {
    const headers = {};
    api.propagation.inject(this.context, headers);
    return headers;
  }

  end(failure?: unknown): void {
    if (this.#isOver) return;
    if (failure !== undefined) {
      this.label({ 'error.type': typeOf(failure) });
      this.span.setStatus({ code: api.SpanStatusCode.ERROR });
    }
    this.#isOver = true;
    this.span.end();
    const { duration } = this.operation;
    if (duration)
      record(this.instruments, duration, (performance.now() - this.#began) / 1000, this.#labels);
  }

  #fail(error: unknown): never {
    this.end(error ?? null);
    throw error;
  }
}

/** Turns the modules' operations into OpenTelemetry's spans and measurements. */
export class SdkObserver implements Observer {
  readonly companion: Companion | undefined = isForeign('context') ? companion : undefined;
  readonly capture: Companion['capture'] = companion.capture;
  #adopter: Begun | undefined;

  /** `own` has those of `all` that are not of the app's meter provider. */
  constructor(
    private readonly tracer: api.Tracer,
    private readonly all: readonly Instruments[],
    private readonly own: readonly Instruments[],
    private readonly withheld: readonly string[],
  ) {}

  begin(operation: Operation): Span {
    const { name, from, began, labels, attributes } = operation;
    let kind = operation.kind && KINDS[operation.kind];
    let instruments = this.all;
    let parent = api.context.active();
    const current = api.trace.getSpan(parent);
    if (from) {
      // The app's own instrumentation of `node:http` has traced and timed it, or chosen not to.
      const outer = current && getRPCMetadata(parent);
      if (kind === KINDS.server && (outer || isTracingSuppressed(parent))) {
        [kind, instruments] = [undefined, this.own];
        if (outer) outer.route = labels?.['http.route'] as string | undefined;
      } else parent = api.propagation.extract(api.ROOT_CONTEXT, from);
    } else if (!current && this.#adopter && !this.#adopter.isOver) parent = this.#adopter.context;

    const told = defined(labels);
    for (const key in attributes)
      if (attributes[key] !== undefined && !this.withheld.includes(key))
        told[key] = attributes[key];
    const span = this.tracer.startSpan(
      name,
      {
        kind: kind ?? api.SpanKind.INTERNAL,
        attributes: told,
        ...(began !== undefined && { startTime: Date.now() - (performance.now() - began) }),
      },
      parent,
    );
    const begun = new Begun(instruments, span, api.trace.setSpan(parent, span), operation);
    if (operation.adopts) this.#adopter = begun;
    return begun;
  }

  record(metric: Metric, value: number, labels?: Attributes): void {
    record(this.all, metric, value, labels);
  }

  logFields(): Record<string, unknown> | undefined {
    const ids = api.trace.getSpanContext(api.context.active());
    return ids && api.isSpanContextValid(ids)
      ? { trace_id: ids.traceId, span_id: ids.spanId }
      : undefined;
  }
}
