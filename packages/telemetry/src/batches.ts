import { TraceFlags } from '@opentelemetry/api';
import {
  BatchSpanProcessor,
  type BufferConfig,
  type ReadableSpan,
} from '@opentelemetry/sdk-trace-base';
import type { Complain } from './complaints.js';
import type { OtlpSender } from './otlp.js';

/** The SDK's queue of spans, which loses none in silence. */
export class Batches extends BatchSpanProcessor {
  #ended = 0;
  readonly #sent: { count: number };

  constructor(
    private readonly sender: OtlpSender<ReadableSpan[]>,
    private readonly complain: Complain,
    config: BufferConfig,
  ) {
    const sent = { count: 0 };
    super(
      {
        export: (spans, done) => ((sent.count += spans.length), sender.export(spans, done)),
        shutdown: () => sender.shutdown(),
      },
      config,
    );
    this.#sent = sent;
  }

  override onEnd(span: ReadableSpan): void {
    if (span.spanContext().traceFlags & TraceFlags.SAMPLED) this.#ended++;
    super.onEnd(span);
  }

  /** The SDK does not wait for a batch that is already on its way. */
  override async forceFlush(): Promise<void> {
    await super.forceFlush();
    await this.sender.forceFlush();
  }

  /** The SDK tells of a full queue only when a later span finds room. */
  override async shutdown(): Promise<void> {
    const ended = this.#ended;
    // After `OTEL_BSP_EXPORT_TIMEOUT` it rejects, while its batches are still on their way.
    await super.shutdown().catch(() => this.sender.shutdown());
    const lost = ended - this.#sent.count;
    if (lost > 0) this.complain(`In all, ${lost} spans were dropped, since their queue was full`);
  }
}
