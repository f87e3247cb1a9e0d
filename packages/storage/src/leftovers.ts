import { detached, type Logger } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';

type Undo = () => Promise<unknown>;

const RETRY_MS = 5000;
// A long outage must not fill memory with clean-ups.
const MAX_WAITING = 10_000;

/** Runs the clean-ups of failed calls, and keeps trying those that an outage defeats. */
export class Leftovers {
  private readonly waiting = new Set<Undo>();
  private timer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly name: string,
    private readonly logger: Logger,
  ) {}

  async clean(undo: Undo): Promise<void> {
    try {
      await undo();
    } catch (error) {
      const reason = scrub(messageOf(error));
      this.logger.warn({ name: this.name, reason }, 'Could not yet clean up after a failed write.');
      if (this.waiting.size < MAX_WAITING) this.waiting.add(undo);
      this.schedule();
    }
  }

  /** Stops at the first failure, since the back end is then most likely still down. */
  async retry(): Promise<void> {
    for (const undo of [...this.waiting]) {
      if (!this.waiting.delete(undo)) continue;
      try {
        await undo();
      } catch {
        this.waiting.add(undo);
        return;
      }
    }
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private schedule(): void {
    if (this.timer || this.closed || !this.waiting.size) return;
    const again = async (): Promise<void> => {
      await this.retry();
      this.timer = undefined;
      this.schedule();
    };
    this.timer = detached(() => setTimeout(() => void again(), RETRY_MS).unref());
  }
}
