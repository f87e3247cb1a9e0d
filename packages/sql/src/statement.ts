import { TenonError } from '@tenon/core/kit';
import { quoteName, SYNTAX, type Dialect } from './text/syntax.js';

/** A statement as a driver takes it. */
export interface Compiled {
  /** The SQL, with the dialect's placeholders. */
  readonly text: string;
  /** One for each placeholder, in order. */
  readonly values: readonly unknown[];
}

/** A statement or a fragment of one, made by the `sql` tag. */
export abstract class Sql {
  /** The text, with the dialect's placeholders, and the values for them. */
  abstract compile(dialect: Dialect): Compiled;
}

export const invalid = (message: string): TenonError =>
  new TenonError('SQL_INVALID_STATEMENT', message);

/** Text that already has the driver's placeholders. */
export class Native extends Sql implements Compiled {
  constructor(
    readonly text: string,
    readonly values: readonly unknown[],
  ) {
    super();
  }

  compile(): Compiled {
    return this;
  }
}

export class Identifier extends Sql {
  constructor(private readonly names: readonly string[]) {
    super();
  }

  compile(dialect: Dialect): Compiled {
    return { text: this.names.map((name) => quoteName(name, dialect)).join('.'), values: [] };
  }
}

/** The text of each template in the source, by dialect, for calls that put no fragment in it. */
const TEXTS = new WeakMap<readonly string[], Partial<Record<Dialect, string>>>();

/** Pieces of text with a value or another fragment between each two. */
export class Template extends Sql {
  constructor(
    private readonly strings: readonly string[],
    private readonly slots: readonly unknown[],
  ) {
    super();
  }

  compile(dialect: Dialect): Compiled {
    const { strings, slots } = this;
    if (!('raw' in strings) || slots.some((slot) => slot instanceof Sql))
      return this.#build(dialect);
    // Drivers look statements up by their text, which is quickest when it is the same string.
    let texts = TEXTS.get(strings);
    if (!texts && Object.isFrozen(strings)) TEXTS.set(strings, (texts = {}));
    if (!texts) return this.#build(dialect);
    return { text: (texts[dialect] ??= this.#build(dialect).text), values: [...slots] };
  }

  #build(dialect: Dialect): Compiled {
    const values: unknown[] = [];
    let text = '';
    // No recursion: a fragment built up in a loop is as deep as the loop is long.
    const open: { template: Template; at: number }[] = [{ template: this, at: 0 }];
    for (let top = open[0]; top; top = open.at(-1)) {
      const { strings, slots } = top.template;
      text += strings[top.at];
      if (top.at === slots.length) {
        open.pop();
        continue;
      }
      const slot = slots[top.at++];
      if (slot instanceof Template) open.push({ template: slot, at: 0 });
      else if (slot instanceof Sql) text += textOf(slot, dialect);
      else text += SYNTAX[dialect].placeholder(values.push(slot));
    }
    return { text, values };
  }
}

function textOf(fragment: Sql, dialect: Dialect): string {
  const { text, values } = fragment.compile(dialect);
  if (values.length) throw invalid('An sql.native() with values cannot be part of a statement.');
  return text;
}

/** The start of a statement on one line, for messages. It never holds a bound value. */
export function excerpt(text: string): string {
  const line = text.slice(0, 2000).replace(/\s+/g, ' ').trim();
  return line.length > 200 ? `${line.slice(0, 200)}...` : line;
}
