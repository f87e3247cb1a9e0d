// During a deploy, nodes disagree on what the schedules are. The newest release with a live node
// decides. So an old node undoes nothing, and a rollback takes effect when the last new node goes.
//
// A release is known by a digest of its schedules. Two kinds of field in the queue's metadata say:
//
//   tenon.1.release.<digest>   Its rank, which is one more than the highest when it first started
//   tenon.1.node.<id>          "<digest> <the time until which the node counts as live>"
import { createHash, randomUUID } from 'node:crypto';
import type { IQueueBackend } from 'bullmq';

const RELEASE = 'tenon.1.release.';
const NODE = 'tenon.1.node.';

/** One working node's place among the others. */
export class Release {
  readonly #field = NODE + randomUUID();
  readonly #digest: string;

  constructor(
    private readonly backend: IQueueBackend,
    schedules: readonly string[],
  ) {
    const text = schedules.toSorted().join('\n');
    this.#digest = createHash('sha256').update(text).digest('hex').slice(0, 16);
  }

  /** Says that this node is live for `ms` more, and gives whether its release decides. */
  async announce(ms: number): Promise<boolean> {
    const { backend } = this;
    const meta = await backend.getQueueMeta();
    const under = (prefix: string): string[] =>
      Object.keys(meta).filter((field) => field.startsWith(prefix));
    const own = RELEASE + this.#digest;
    meta[own] ??= String(Math.max(0, ...under(RELEASE).map((field) => Number(meta[field]))) + 1);
    await backend.setQueueMeta({
      [own]: meta[own],
      [this.#field]: `${this.#digest} ${Date.now() + ms}`,
    });

    const others = under(NODE)
      .filter((field) => field !== this.#field)
      .map((field) => {
        const [digest = '', until] = meta[field]!.split(' ');
        return { field, digest, isLive: Number(until) > Date.now() };
      });
    const dead = others.filter(({ isLive }) => !isLive).map(({ field }) => field);
    if (dead.length) await backend.removeQueueMetaFields(dead);
    // Two releases that first start together get one rank.
    const isNewer = (digest: string): boolean => {
      const ahead = Number(meta[RELEASE + digest]) - Number(meta[own]);
      return ahead ? ahead > 0 : digest > this.#digest;
    };
    return !others.some(({ digest, isLive }) => isLive && isNewer(digest));
  }

  async withdraw(): Promise<void> {
    await this.backend.removeQueueMetaFields([this.#field]);
  }
}
