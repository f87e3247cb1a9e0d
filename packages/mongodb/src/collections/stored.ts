import { fingerprint, keptInPlace, same } from './compare.js';
import type { Element } from './element.js';
import { isPlain, namesOf, valueAt, type Path } from './values.js';

/** A path with no list positions in it, so that a field of all a list's items has one name. */
export const fieldOf = (path: Path): string =>
  path.map((step) => (typeof step === 'number' ? '' : step)).join('\0');

const lastName = (path: Path): unknown => path.findLast((step) => typeof step === 'string');

/** Every field that a value has, at any depth, with the single values that it holds there. */
export function fieldsIn(
  value: unknown,
  path: Path = [],
  all = new Map<string, Set<string>>(),
): Map<string, Set<string>> {
  const held = all.get(fieldOf(path)) ?? new Set();
  all.set(fieldOf(path), held);
  if (Array.isArray(value)) for (const item of value) fieldsIn(item, [...path, 0], all);
  else if (!isPlain(value)) held.add(fingerprint(value));
  else for (const name of namesOf(value)) fieldsIn(value[name], [...path, name], all);
  return all;
}

/** One value of the document that an update has read. */
export class Stored {
  #parts: Map<string, Stored> | undefined;

  constructor(
    readonly path: Path,
    readonly element: Element,
    readonly read: unknown,
    /** What the schema makes of it. Absent if the schema rejects the document, or moves the value. */
    readonly parsed: { readonly output: unknown } | undefined,
    /** Tells the schema's own fields, where `parsed` cannot. */
    private readonly isDeclared: (path: Path) => boolean,
  ) {}

  get parts(): ReadonlyMap<string, Stored> {
    if (this.#parts) return this.#parts;
    const { read, parsed } = this;
    const list = Array.isArray(read);
    const traced = list ? keptInPlace(read, parsed?.output) : isPlain(parsed?.output);
    this.#parts = new Map();
    for (const [name, element] of list || isPlain(read) ? this.element.parts : []) {
      if (!Object.hasOwn(read as object, name)) continue;
      const path = [...this.path, list ? Number(name) : name];
      const part = traced ? { output: valueAt(parsed!.output, [name]) } : undefined;
      const value = valueAt(read, [name]);
      this.#parts.set(name, new Stored(path, element, value, part, this.isDeclared));
    }
    return this.#parts;
  }

  knows(name: string): boolean {
    const output = this.parsed?.output;
    return isPlain(output) ? Object.hasOwn(output, name) : this.isDeclared([...this.path, name]);
  }

  /** The names of its fields that the schema does not know. */
  get unknown(): string[] {
    return isPlain(this.read) ? namesOf(this.read).filter((name) => !this.knows(name)) : [];
  }

  /** Visits it and its parts, but not what an unknown field holds. */
  each(visit: (value: Stored) => void): void {
    visit(this);
    for (const [name, part] of this.parts)
      if (Array.isArray(this.read) || this.knows(name)) part.each(visit);
  }
}

/** The fingerprint of some of an object's fields. */
export const printOf = (holder: unknown, names: readonly string[]): string =>
  fingerprint(Object.fromEntries(names.map((name) => [name, valueAt(holder, [name])])));

/** Finds the stored values that are equal to a given one. */
export class StoredValues {
  readonly #first = new Map<string, Stored>();
  readonly #holders = new Map<string, Stored | 'several'>();

  constructor(root: Stored) {
    root.each((value) => value !== root && this.#add(value));
  }

  /** One in this very field, of any item. */
  inField(path: Path, value: unknown): Stored | undefined {
    return this.#first.get(`field ${fieldOf(path)} ${fingerprint(value)}`);
  }

  /** One in a field of this name, as when an item has gone to another list. */
  named(path: Path, value: unknown): Stored | undefined {
    return this.#first.get(`name ${lastName(path)} ${fingerprint(value)}`);
  }

  /** One in any field, of which the schema made the same output. */
  parsedAs(value: unknown, output: unknown): Stored | undefined {
    return this.#first.get(`output ${fingerprint(output)} ${fingerprint(value)}`);
  }

  /** One in any field, which the schema changes. */
  rewritten(value: unknown): Stored | undefined {
    return this.#first.get(`rewritten ${fingerprint(value)}`);
  }

  /** An object whose unknown fields have this fingerprint, unless their bytes would be a guess. */
  holding(print: string): Stored | 'several' | undefined {
    return this.#holders.get(print);
  }

  #add(value: Stored): void {
    const { path, read, parsed, unknown } = value;
    const print = fingerprint(read);
    const scopes = [`field ${fieldOf(path)}`, `name ${lastName(path)}`];
    if (parsed) scopes.push(`output ${fingerprint(parsed.output)}`);
    if (parsed && !same(read, parsed.output)) scopes.push('rewritten');
    for (const key of scopes.map((scope) => `${scope} ${print}`))
      if (!this.#first.has(key)) this.#first.set(key, value);
    if (!unknown.length) return;
    const key = printOf(read, unknown);
    const first = this.#holders.get(key) ?? value;
    const isAlike = (name: string): boolean =>
      first !== 'several' && first.parts.get(name)!.element.equals(value.parts.get(name)!.element);
    this.#holders.set(key, unknown.every(isAlike) ? first : 'several');
  }
}
