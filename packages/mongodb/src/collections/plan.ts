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
import type { Runs } from './runs.js';
import { fieldOf, fieldsIn, printOf, StoredValues, type Stored } from './stored.js';
import { faultIn, isPlain, namesOf, valueAt, type Path } from './values.js';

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

const keep = (from: Stored): Plan => ({ value: from.read, from, kept: true });
const isLeaf = (value: unknown): boolean => !isPlain(value) && !Array.isArray(value);

function dropsFields(given: unknown, valid: unknown[]): boolean {
  const fields = fieldsIn(valid);
  return valid.some(isPlain) && [...fieldsIn(given).keys()].some((one) => !fields.has(one));
}

const SORTED =
  'is sorted or filtered by the schema, which also drops or changes parts of its items. ' +
  'Give the items that stay, in their final order, or use raw';
const UNSEEN_SORT =
  'is sorted by the schema, which also rewrites several of its items, so their unknown fields ' +
  'cannot be followed. Give the items as the schema writes them, or use raw';
export const CUT =
  'is stored with items that the schema cuts off, as a tuple or a fallback does. ' +
  'To drop them, give only the items that stay. To keep them, have the schema take them';

/** Whether the schema cuts a list to the same length as it cuts the stored one. */
function cutsStored(given: unknown[], { length }: unknown[], stored: Stored): boolean {
  const read = stored.read as unknown[];
  const isLonger = given.length > length && read.length > length;
  return isLonger && Boolean(stored.parsed) && agree(read.slice(0, length), stored.parsed!.output);
}

/** `given` is a value as the caller wrote it, `valid` its output, and `place` what is stored there. */
export class Planner {
  /** The outputs that were set aside, since their values were passed along. */
  readonly setAside: [Path, unknown][] = [];
  /** The outputs that the schema computed from other values. */
  readonly computed: [Path, unknown][] = [];
  /** The outputs that differ from a new value, and so may be computed too. */
  readonly replaced: [Path, unknown][] = [];
  /** The lists in which a sort would not show, as the schema rewrote the items that it moved. */
  readonly maybeSorted: [Path, refusal: string][] = [];
  /** The stored items that the schema drops from the end of a list, perhaps only by a filter. */
  readonly maybeCut: [Path, items: unknown[]][] = [];
  #values: StoredValues | undefined;

  constructor(
    private readonly root: Stored,
    private readonly runs: Runs,
    /** The changes were worked out from the stored document. */
    private readonly isFunction: boolean,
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
    if (source && this.#stays(path, source, valid)) return this.#pass(path, source, valid, place);
    // `{ price: 5 }` is a new price, whatever other fields hold.
    const isNew = isLeaf(given) && (same(given, valid) || (path.length === 1 && !this.isFunction));
    const mayBeCopy = given !== undefined && !isNew;
    const copied = mayBeCopy ? this.#stored.parsedAs(given, valid) : undefined;
    if (copied && this.#stays(path, copied, valid)) return this.#pass(path, copied, valid, place);
    if (source && !source.parsed && !isLeaf(valid)) {
      const keepsShape = isPlain(valid) ? isPlain(given) : keptInPlace(given, valid);
      if (!keepsShape) this.#refuseUnsettled(path);
    }
    if (isPlain(valid)) return this.#object(path, given, valid, source ?? place);
    if (Array.isArray(valid)) return this.#list(path, given, valid, source ?? place);

    if (!this.runs.isStamped(path, valid)) {
      if (this.runs.isByChance(path, valid)) {
        // A salted hash never comes out as it did before.
        const hashed = source ?? (mayBeCopy ? this.#hashEqualTo(given) : undefined);
        if (hashed && !same(hashed.read, hashed.parsed?.output)) return keep(hashed);
      } else if (source || given === undefined) {
        if (source && !source.parsed) this.#refuseUnsettled(path);
        this.computed.push([path, valid]);
      } else if (!same(given, valid)) this.replaced.push([path, valid]);
    }
    if (place && same(valid, place.read)) return keep(place);
    const fault = faultIn(valid, 'document', path.map(String));
    if (fault && !(valid === undefined && typeof path.at(-1) === 'string'))
      this.refuse(fault.path, fault.message);
    return { value: valid, from: place };
  }

  /** Numbers are often equal by accident, so one from elsewhere is not sure to be passed along. */
  #pass(path: Path, source: Stored, valid: unknown, place: Stored | undefined): Plan {
    const numbers = typeof source.read === 'number' && typeof valid === 'number';
    if (!numbers || source === place || same(valid, source.read)) return keep(source);
    const message =
      `equals the number at ${source.path.join('.')}, which the schema changes, so it may be new ` +
      'or passed along. Move an item and edit it in separate updates, or use raw';
    this.refuse(path, message);
  }

  /** In any field, as when a password's hash joins a list of former ones. */
  #hashEqualTo(given: unknown): Stored | undefined {
    const { runs } = this;
    const one = this.#stored.rewritten(given);
    return one && runs.isByChance(one.path, valueAt(runs.valid, one.path)) ? one : undefined;
  }

  /** The stored value that `given` passes along, if it does. */
  #sourceOf(path: Path, given: unknown, place: Stored | undefined): Stored | undefined {
    if (place && same(given, place.read)) return place;
    // A number in a new object has no stored place whose BSON type it could keep.
    const isLoose = typeof given === 'number' && !place && path.length > 1;
    const mayHaveMoved = isLoose || path.some((step) => typeof step === 'number');
    if (given === undefined || !mayHaveMoved) return undefined;
    return this.#stored.inField(path, given) ?? this.#stored.named(path, given);
  }

  /** Whether the schema leaves a value alone, or does to it what it did before the update. */
  #stays(path: Path, { read, parsed }: Stored, valid: unknown): boolean {
    if (same(valid, read, true)) return true;
    if (!parsed || !same(valid, parsed.output, true) || this.runs.isStamped(path, valid))
      return false;
    if (!agree(read, valid)) this.setAside.push([path, valid]);
    return true;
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
    let field = place?.parts.get(name);
    if (!same(value, field?.read))
      field = path.length > 1 ? this.#stored.inField(path, value) : undefined;
    else if (!place!.knows(name)) return false;
    if (field && !field.parsed) this.#refuseUnsettled(path);
    return field !== undefined;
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
    if (!traced && Array.isArray(given)) {
      // Such a list is written as the schema gives it, so that must lose and rewrite nothing stored.
      const isCut = from && cutsStored(given, valid, from);
      if (isCut && !valid.length) this.refuse(path, CUT);
      if (dropsFields(given, valid) || this.#rewritesStored(path, given, valid))
        this.refuse(path, isCut ? CUT : SORTED);
      if (isCut) this.maybeCut.push([path, (from.read as unknown[]).slice(valid.length)]);
    }
    const inputs = traced ? (given as unknown[]) : valid;
    const { length: computed } = this.computed;
    const items = Array.from(valid, (item, i) =>
      this.#plan([...path, i], inputs[i], item, from?.parts.get(`${i}`)),
    );
    if (valid.filter((item, i) => !agree(inputs[i], item)).length > 1) {
      if (dropsFields(given, valid)) this.maybeSorted.push([path, UNSEEN_SORT]);
      // What looks computed may be another item, while this one is escaped again elsewhere.
      else if (this.computed.length > computed && this.#rewritesStored(path, inputs, valid))
        this.maybeSorted.push([path, SORTED]);
    }
    const parts = new Map(items.map((item, i) => [`${i}`, item]));
    return { value: items.map(({ value }) => value), from, parts };
  }

  /** Whether a list passes along a value that the schema changes each time it runs. */
  #rewritesStored(path: Path, given: unknown[], valid: unknown[]): boolean {
    const [input, output] = [fieldsIn(given, path), fieldsIn(valid, path)];
    const rewritten = new Set<string>();
    for (const [field, held] of output)
      if ([...held].some((print) => !input.get(field)?.has(print))) rewritten.add(field);
    const holds = (at: Path, value: unknown): boolean => {
      if (Array.isArray(value)) return value.some((item) => holds([...at, 0], item));
      if (isPlain(value)) return namesOf(value).some((name) => holds([...at, name], value[name]));
      const field = fieldOf(at);
      if (!rewritten.has(field) || output.get(field)!.has(fingerprint(value))) return false;
      const source = this.#sourceOf(at, value, undefined);
      return source !== undefined && !same(source.read, source.parsed?.output);
    };
    return holds(path, given);
  }

  #refuseUnsettled(path: Path): never {
    const message =
      'would be changed by the schema, and the stored document does not show whether it should ' +
      'be, as it is invalid or out of order. Mend it with raw';
    this.refuse(path, message);
  }
}
