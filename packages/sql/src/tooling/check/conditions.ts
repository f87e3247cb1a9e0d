import type { SqlCondition } from '../statements.js';

const MOST_STEPS = 10_000;

/** What has been assumed of one call's arguments, so that tests of the same thing agree. */
export class Assumptions {
  readonly #truths = new Map<string, boolean>();
  readonly #equal = new Set<string>();
  #steps = 0;

  /** Assumes what makes `condition` hold, if that fits all that is assumed already. */
  assume(condition: SqlCondition): boolean {
    this.#steps = 0;
    return !this.#ways(condition, true).next().done;
  }

  /** Pauses at each way to give `condition` the wanted truth, and takes it back on resuming. */
  *#ways(condition: SqlCondition, wanted: boolean): Generator<void> {
    if (this.#steps++ > MOST_STEPS) return;
    if (typeof condition === 'boolean') {
      if (condition === wanted) yield;
    } else if ('not' in condition) yield* this.#ways(condition.not, !wanted);
    else if ('subject' in condition) yield* this.#atom(condition, wanted);
    else {
      const terms = 'all' in condition ? condition.all : condition.any;
      if ('all' in condition === wanted) yield* this.#every(terms, 0, wanted);
      else for (const term of terms) yield* this.#ways(term, wanted);
    }
  }

  *#every(terms: readonly SqlCondition[], from: number, wanted: boolean): Generator<void> {
    if (from === terms.length) return yield;
    const ways = this.#ways(terms[from]!, wanted);
    while (!ways.next().done) yield* this.#every(terms, from + 1, wanted);
  }

  *#atom(
    { subject, equals }: { subject: string; equals?: string },
    wanted: boolean,
  ): Generator<void> {
    const name = `${subject}\0${equals}`;
    const known = this.#truths.get(name);
    if (known !== undefined) return known === wanted ? yield : undefined;
    const fixes = wanted && equals !== undefined;
    if (fixes && this.#equal.has(subject)) return;
    this.#truths.set(name, wanted);
    if (fixes) this.#equal.add(subject);
    yield;
    this.#truths.delete(name);
    if (fixes) this.#equal.delete(subject);
  }
}
