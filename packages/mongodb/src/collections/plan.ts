/*
 * The rule of an update: what is new gets the schema's output, and what is passed along stays as
 * it is stored.
 *
 * A value is passed along if it equals a stored one. The schema still runs on it, and may change
 * it. If it changed the stored value in the same way, it is only escaping or coercing once more,
 * and the bytes stay. If not, it has computed the value from what is new, and that is written.
 *
 * No item of a list is paired with a stored one. An unknown field is written only into an object
 * that the caller gave with that field in it, so it cannot reach another.
 */
import { agree, fingerprint, keptInPlace, same, sameOrder } from './compare.js';
import { fieldsIn, printOf, StoredValues, type Stored } from './stored.js';
import { eachLeaf, faultIn, isPlain, namesOf, valueAt, type Path } from './values.js';

/** What a value becomes. It is kept as stored, or made of parts, or else written as it stands. */
export interface Plan {
  /** As it will be read. */
  readonly value: unknown;
  readonly from?: Stored | undefined;
  readonly kept?: boolean;
  readonly parts?: ReadonlyMap<string, Plan>;
  /** The names of the unknown fields among its parts. */
  readonly unknown?: readonly string[];
  /** Its fields must be written together to come in this order. */
  readonly reordered?: boolean;
}

export type Refuse = (path: Path, message: string) => never;

const ISO_LENGTH = 24;

const keep = (from: Stored): Plan => ({ value: from.read, from, kept: true });
const isLeaf = (value: unknown): boolean => !isPlain(value) && !Array.isArray(value);
const sortedItems = (list: unknown): unknown => Array.isArray(list) && list.map(fingerprint).sort();

/** `given` is a value as the caller wrote it, `valid` its output, and `place` what is stored there. */
export class Planner {
  /** The outputs that were set aside, since their values were passed along. */
  readonly setAside: [Path, unknown][] = [];
  /** The outputs that the schema computed from other values. */
  readonly computed: [Path, unknown][] = [];
  #values: StoredValues | undefined;

  constructor(
    private readonly root: Stored,
    /** The time before the schema ran. */
    private readonly began: number,
    /** A second output for the new document, which differs where the schema uses chance. */
    private readonly rerun: unknown,
    private readonly refuse: Refuse,
  ) {}

  /** Made on demand, since most updates change single values in place. */
  get #stored(): StoredValues {
    return (this.#values ??= new StoredValues(this.root));
  }

  planOf(given: unknown, valid: Record<string, unknown>): Plan {
    return this.#object([], given, valid, this.root);
  }

  #plan(path: Path, given: unknown, valid: unknown, place: Stored | undefined): Plan {
    const source = this.#sourceOf(path, given, place);
    if (source && this.#stays(path, source, valid)) return keep(source);
    if (given !== undefined && !(isLeaf(given) && same(given, valid))) {
      const moved = this.#stored.parsedAs(given, valid);
      if (moved && this.#stays(path, moved, valid)) return keep(moved);
    }
    if (isPlain(valid)) return this.#object(path, given, valid, source ?? place);
    if (Array.isArray(valid)) return this.#list(path, given, valid, source ?? place);

    if ((source || given === undefined) && !this.#isStamped(valid)) {
      if (source && !source.parsed) this.#refuseUnsettled(path);
      const byChance = !same(valid, valueAt(this.rerun, path));
      if (!byChance) this.computed.push([path, valid]);
      // A salted hash never comes out as it did before.
      else if (source && !same(source.read, source.parsed!.output)) return keep(source);
    }
    if (place && same(valid, place.read)) return keep(place);
    const fault = faultIn(valid, 'document', path.map(String));
    if (fault && !(valid === undefined && typeof path.at(-1) === 'string'))
      this.refuse(fault.path, fault.message);
    return { value: valid, from: place };
  }

  /** The stored value that `given` passes along, if it does. */
  #sourceOf(path: Path, given: unknown, place: Stored | undefined): Stored | undefined {
    if (place && same(given, place.read)) return place;
    const mayHaveMoved = path.some((step) => typeof step === 'number');
    if (given === undefined || !mayHaveMoved) return undefined;
    return this.#stored.inField(path, given) ?? this.#stored.named(path, given);
  }

  /** Whether the schema leaves a value alone, or does to it what it did before the update. */
  #stays(path: Path, { read, parsed }: Stored, valid: unknown): boolean {
    if (same(valid, read, true)) return true;
    if (!parsed || !same(valid, parsed.output, true) || this.#isStamped(valid)) return false;
    if (!agree(read, valid)) this.setAside.push([path, valid]);
    return true;
  }

  /** Two runs of a schema may see the same clock, which would hide that it sets a time. */
  #isStamped(valid: unknown): boolean {
    let stamped = false;
    eachLeaf(valid, (leaf) => {
      const iso = typeof leaf === 'string' && leaf.length === ISO_LENGTH;
      if (!iso && typeof leaf !== 'number' && !(leaf instanceof Date)) return;
      const time = new Date(leaf).getTime();
      stamped ||= time >= this.began && time <= Date.now();
    });
    return stamped;
  }

  #object(path: Path, given: unknown, valid: Record<string, unknown>, place?: Stored): Plan {
    const unknown = (isPlain(given) ? namesOf(given) : []).filter(
      (name) => !Object.hasOwn(valid, name) && !this.#wasKnown([...path, name], given, place),
    );
    const holder = unknown.length ? this.#holderOf(path, given, unknown, place) : place;
    const from = isPlain(holder?.read) ? holder : undefined;
    const before = from?.parts ?? new Map<string, Stored>();

    const plans = new Map(unknown.map((name) => [name, keep(before.get(name)!)]));
    for (const [name, part] of before) if (part.read === undefined) plans.set(name, keep(part));
    for (const name of Object.keys(valid)) {
      const input = valueAt(given, [name]);
      const plan = this.#plan([...path, name], input, valid[name], before.get(name));
      if (plan.value === undefined) continue;
      const fault = !before.has(name) && faultIn({ [name]: null }, 'document', path.map(String));
      if (fault) this.refuse(fault.path, fault.message);
      plans.set(name, plan);
    }

    const own = Object.keys(valid).filter((name) => plans.has(name));
    const staying = [...before.keys()].filter((name) => plans.has(name));
    // MongoDB compares objects in order, so one that follows the schema's order goes on doing so.
    const old = own.filter((name) => before.has(name));
    const grows = own.length > staying.length && same(staying, old);
    // Only a schema that keeps the order it is given, such as a record, can give another one.
    const known = from?.parsed?.output;
    const reordered = path.length > 0 && (grows || (isPlain(known) && !sameOrder(valid, known)));
    const names = reordered ? [...own, ...staying] : [...staying, ...own];
    const parts = new Map(names.map((name) => [name, plans.get(name)!]));
    const value = Object.fromEntries([...parts].map(([name, part]) => [name, part.value]));
    return { value, from, parts, unknown, reordered };
  }

  /** A field that the schema took before and drops now, as those of a former variant. */
  #wasKnown(path: Path, holder: unknown, place: Stored | undefined): boolean {
    const name = path.at(-1) as string;
    const value = valueAt(holder, [name]);
    if (place && same(value, place.parts.get(name)?.read)) return place.knows(name);
    return path.length > 1 && this.#stored.inField(path, value) !== undefined;
  }

  /** The stored object that these unknown fields come from. They cannot be made or changed. */
  #holderOf(path: Path, given: unknown, unknown: string[], place: Stored | undefined): Stored {
    const print = printOf(given, unknown);
    const inPlace = place && print === printOf(place.read, path.length ? place.unknown : unknown);
    if (inPlace) return place;
    const holder = path.length ? this.#stored.holding(print) : undefined;
    if (holder === 'several') {
      const message =
        'has unknown fields that several objects store alike, but in different BSON types. ' +
        'Move it and edit it in separate updates';
      this.refuse(path, message);
    }
    if (holder) return holder;
    const isNew = (name: string): boolean =>
      !same(valueAt(given, [name]), valueAt(place?.read, [name]));
    this.refuse(
      [...path, unknown.find(isNew) ?? unknown[0]!],
      'is not in the schema, so it can only be passed along as it was read, with the other ' +
        'unknown fields of its object. Leave it out, add it to the schema, or use raw',
    );
  }

  #list(path: Path, given: unknown, valid: unknown[], place?: Stored): Plan {
    const from = Array.isArray(place?.read) ? place : undefined;
    const traced = keptInPlace(given, valid, (a, b) => Boolean(this.#stored.parsedAs(a, b)));
    if (!traced && Array.isArray(given) && valid.length) {
      const fields = fieldsIn(valid);
      const drops = valid.some(isPlain) && [...fieldsIn(given)].some((one) => !fields.has(one));
      if (drops || (from && !same(sortedItems(from.read), sortedItems(from.parsed?.output)))) {
        const message =
          'is sorted or filtered by the schema, which also drops or changes parts of its items. ' +
          'Give the items that stay, in their final order';
        this.refuse(path, message);
      }
    }
    const inputs = traced ? (given as unknown[]) : valid;
    const items = Array.from(valid, (item, i) =>
      this.#plan([...path, i], inputs[i], item, from?.parts.get(`${i}`)),
    );
    const parts = new Map(items.map((item, i) => [`${i}`, item]));
    return { value: items.map(({ value }) => value), from, parts };
  }

  #refuseUnsettled(path: Path): never {
    const message =
      'would be changed by the schema, and the stored document does not show whether it should ' +
      'be, as it is invalid or out of order. Use replace';
    this.refuse(path, message);
  }
}
