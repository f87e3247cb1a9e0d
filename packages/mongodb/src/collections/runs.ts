import { setTimeout as sleep } from 'node:timers/promises';
import type { Document } from 'mongodb';
import { agree, same } from './compare.js';
import { eachLeaf, valueAt, type Path } from './values.js';

// `Date` alone would also find a time in some hashes.
const ISO_TIME = /^\d{4}-\d\d-\d\dT[\d:.]{12}Z$/;

/** In milliseconds, or NaN for a value that cannot be a time. */
function timeOf(leaf: unknown): number {
  const isTime = typeof leaf === 'string' ? ISO_TIME.test(leaf) : typeof leaf === 'number';
  return isTime || leaf instanceof Date ? new Date(leaf as Date).getTime() : NaN;
}

/** Runs a schema for one update, and tells what in its output comes from chance or the clock. */
export class Runs {
  private constructor(
    /** The output for the new document. */
    readonly valid: Document,
    /** The output for the stored one, if that is valid. */
    readonly known: Document | undefined,
    private readonly again: Document,
    private readonly began: number,
  ) {}

  static async of(
    run: (fields: Document) => Promise<Document>,
    before: Document,
    merged: Document,
  ): Promise<Runs> {
    const began = Date.now();
    const valid = await run(merged);
    const known = await run(before).catch(() => undefined);
    // Most schemas leave their own output alone, and need no further run.
    if (known && agree(before, known)) return new Runs(valid, known, valid, began);
    let changesTime = false;
    eachLeaf(known ?? valid, (leaf, path) => {
      changesTime ||= timeOf(leaf) > began && !same(leaf, valueAt(before, path));
    });
    // A time such as an expiry shows that it follows the clock only once that has moved.
    if (changesTime) await sleep(2);
    return new Runs(valid, known, await run(merged), began);
  }

  /** Whether the schema changes its own output, or may do so. */
  get rewrites(): boolean {
    return this.again !== this.valid;
  }

  isByChance(path: Path, output: unknown): boolean {
    return !same(output, valueAt(this.again, path));
  }

  /** Whether an output holds the present time, in milliseconds or seconds, or one that follows it. */
  isStamped(path: Path, output: unknown): boolean {
    const { began } = this;
    let stamped = false;
    eachLeaf(output, (leaf, within) => {
      const time = timeOf(leaf);
      if (Number.isNaN(time)) return;
      const isNow = (unit: number): boolean =>
        time >= Math.floor(began / unit) && time <= Math.ceil(Date.now() / unit);
      stamped ||= isNow(1) || isNow(1000) || this.isByChance([...path, ...within], leaf);
    });
    return stamped;
  }
}
