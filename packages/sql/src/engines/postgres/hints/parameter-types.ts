import type { Link } from '../../driver.js';
import { fittingType } from './fit.js';
import { negotiate, type Refusal } from './negotiate.js';

const MOST_CHARACTERS = 4_000_000;

/** The types that each statement takes for its hinted values. A database's connections share it. */
export class ParameterTypes {
  readonly #decided = new Map<string, Map<string, readonly number[]>>();
  #characters = 0;

  /** Calls `send` with the types for these values, asking the server only the first time. */
  run<T>(
    link: Link,
    text: string,
    values: readonly unknown[],
    hints: readonly number[],
    send: (types: readonly number[] | undefined) => Promise<T>,
  ): Promise<T> {
    const offered = hints.map((hint, i) => fittingType(values[i], hint));
    const key = offered.join();
    const known = this.#decided.get(text)?.get(key);
    const sent = known ? send(known) : this.#decide(link, text, offered, key).then(send);
    return sent.catch((error: Refusal) => {
      // The schema may have changed since.
      if (/^(42|22P02)/.test(error.code ?? '')) this.#decided.delete(text);
      throw error;
    });
  }

  async #decide(
    link: Link,
    text: string,
    offered: readonly number[],
    key: string,
  ): Promise<readonly number[] | undefined> {
    // A statement that does not parse would abort the transaction.
    const shielded = link.inTransaction;
    if (shielded) await link.script('savepoint tenon_types');
    const types = await negotiate(text, offered, (trial) =>
      link.describe(text, trial).then(
        ({ parameters }) => parameters!,
        async (error: Refusal) => {
          if (!/^(42|22|0A)/.test(error.code ?? '')) throw error;
          await link.settle();
          if (shielded) await link.script('rollback to savepoint tenon_types');
          return error;
        },
      ),
    );
    if (shielded) await link.script('release savepoint tenon_types');
    if (types) this.#remember(text, key, types);
    return types;
  }

  #remember(text: string, key: string, types: readonly number[]): void {
    const size = text.length + 3 * key.length + 200;
    if ((this.#characters += size) > MOST_CHARACTERS) {
      this.#decided.clear();
      this.#characters = size;
    }
    this.#decided.set(text, (this.#decided.get(text) ?? new Map()).set(key, types));
  }
}
