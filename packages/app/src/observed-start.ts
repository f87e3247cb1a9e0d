import { optional, type Injector, type LifecycleEvent } from '@tenon/core';
import { observer, offers, type Offers } from '@tenon/core/kit';

const Witness = optional(offers.telemetry);

/** Traces an app's start, and keeps the traces of its stop. */
export class Observed {
  #witness: Offers['telemetry'] | undefined;

  constructor(private readonly injector: Injector) {}

  async start(timeoutMs: number, start: () => Promise<void>): Promise<void> {
    await this.injector.start({ only: [Witness], timeoutMs });
    this.#witness = this.injector.get(Witness);
    if (!this.#witness) return start();
    // A start that fails stops all that it began, and is still worth sending.
    const release = this.#witness.hold();
    // It is never the current span, which each timer that a module sets would keep for ever.
    const span = observer()?.begin({ name: 'start', adopts: true });
    try {
      await start();
    } catch (error) {
      span?.end(error);
      throw error;
    } finally {
      span?.end();
      await release();
    }
  }

  note({ type, name, ms }: LifecycleEvent): void {
    if (type === 'started' && this.#witness)
      observer()
        ?.begin({ name: `start ${name}`, began: performance.now() - ms })
        .end();
  }

  async stop(stop: () => Promise<void>): Promise<void> {
    const release = this.#witness?.hold();
    try {
      await stop();
    } finally {
      await release?.();
    }
  }
}
