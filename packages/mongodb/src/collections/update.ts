import { BSON, ObjectId, type Document } from 'mongodb';
import { same } from './compare.js';
import { isMissing } from './conditions.js';
import type { Definition } from './define.js';
import { Edits } from './edits.js';
import { Element, Unwritable } from './element.js';
import { fieldsOf, isForeignRevision, REVISION } from './ids.js';
import { CUT, Planner, type Plan, type Refuse } from './plan.js';
import type { Reader } from './reader.js';
import { Runs } from './runs.js';
import { fieldOf, fieldsIn, Stored } from './stored.js';
import { checkNoneLost } from './unknown-fields.js';
import { checkName, checkSize, MAX_BYTES, parse, refuse } from './validate.js';
import { copyOf, faultIn, has, put, valueAt, type Path } from './values.js';

export interface Update {
  /** Matches only while the document is as the update takes it to be. */
  readonly unchanged: Document;
  readonly operators: Document | undefined;
  /** The fields afterwards. */
  readonly fields: Document;
}

/** The fields of a document once `changes` are made. */
function merge(fields: Document, changes: Document): Document {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  const all = [...new Map([...Object.entries(fields), ...given])];
  return Object.fromEntries(all.filter(([, value]) => !isMissing(value)));
}

function isNew(plan: Plan | undefined, [name, ...rest]: string[]): boolean {
  if (!plan || plan.kept) return false;
  return !plan.parts || isNew(plan.parts.get(name!), rest);
}

/** Tests that the named fields are as they were read, since other apps do not set the revision. */
function guardsOf(root: Element, names: Iterable<string>): Document {
  const guards = [...names].flatMap((name) => {
    const element = root.parts.get(name);
    try {
      if (/^$|^\$|\./.test(name)) return [];
      return [[name, element ? { $eq: element.exact() } : { $exists: false }]];
    } catch (error) {
      if (error instanceof Unwritable) return [];
      throw error;
    }
  });
  return Object.fromEntries(guards);
}

/** Works out the updates of one collection. */
export class Updater {
  constructor(
    private readonly definition: Definition,
    private readonly reader: Reader,
    /** The server cannot compare fields that the client encrypts. */
    private readonly canCompare: boolean,
  ) {}

  /** `isFunction` says that the changes were worked out from the stored document. */
  async updateOf(bytes: Buffer, changes: Document, isFunction: boolean): Promise<Update> {
    const { name: collection } = this.definition;
    this.#checkInput(merge({}, changes));
    const document = await this.reader.read(bytes, { lenient: true });
    const before = fieldsOf(document);
    for (const name of Object.keys(changes))
      if (isMissing(changes[name]) && !has(before, name)) checkName(name, collection);
    const element = new Element(bytes);
    const plan = await this.#plan(element, before, merge(before, changes), isFunction);
    const fields = plan.value as Document;

    const edits = new Edits();
    const guarded = new Set<string>();
    for (const name of new Set([...plan.parts!.keys(), ...Object.keys(before)])) {
      const [part, stored] = [plan.parts!.get(name), plan.from!.parts.get(name)];
      const { size } = edits;
      if (part) this.#write(edits, name, part, stored);
      else edits.unset.set(name, '');
      if (edits.size === size) continue;
      checkName(name, collection);
      if (isFunction || part?.parts || !has(changes, name)) guarded.add(name);
    }
    checkSize(fields, collection);
    await this.reader.checkReadsBack(fields, (path) => isNew(plan, path));

    const foreign = isForeignRevision(document[REVISION]);
    if (!foreign) edits.set.set(REVISION, new ObjectId());
    const operators = {
      ...(edits.set.size > 0 && { $set: Object.fromEntries(edits.set) }),
      ...(edits.unset.size > 0 && { $unset: Object.fromEntries(edits.unset) }),
    };
    // What the schema writes unasked may rest on any field.
    const derived = [...guarded].some((name) => !has(changes, name));
    const names = foreign || derived ? [...Object.keys(before), ...guarded] : guarded;
    const guards = this.canCompare ? guardsOf(element, names) : {};
    const fits = BSON.calculateObjectSize({ guards, operators }) < MAX_BYTES;
    return {
      unchanged: { ...(fits && guards), [REVISION]: { $eq: document[REVISION] ?? null } },
      operators: edits.size ? operators : undefined,
      fields,
    };
  }

  #write(edits: Edits, name: string, plan: Plan, stored: Stored | undefined): void {
    try {
      edits.add(name, plan, stored);
    } catch (error) {
      if (!(error instanceof Unwritable)) throw error;
      const message = 'holds a value that the driver cannot write back as it is stored';
      refuse(this.definition.name, { path: [name], message });
    }
  }

  #checkInput(value: Document): void {
    const fault = faultIn(value, 'input');
    if (fault) refuse(this.definition.name, fault);
  }

  async #plan(
    element: Element,
    before: Document,
    merged: Document,
    isFunction: boolean,
  ): Promise<Plan> {
    const { name, schema } = this.definition;
    const run = async (fields: Document): Promise<Document> => {
      // A schema may change its input in place.
      const output = await parse(schema, copyOf(fields), name);
      this.#checkInput(output);
      return output;
    };
    const fail: Refuse = (path, message) => refuse(name, { path: path.map(String), message });

    const runs = await Runs.of(run, before, merged);
    const { valid, known } = runs;
    let declared: Map<string, unknown> | undefined;
    const isDeclared = (path: Path): boolean => (declared ??= fieldsIn(valid)).has(fieldOf(path));
    const root = new Stored([], element, before, known && { output: known }, isDeclared);
    const planner = new Planner(root, runs, isFunction, fail);
    const plan = planner.planOf(merged, valid);
    checkNoneLost(root, plan, fail);

    // A filter drops the same items when they stand alone, as a tuple or a cap does not.
    const { setAside, computed, replaced, maybeSorted, maybeCut } = planner;
    if (maybeCut.length) {
      const alone = copyOf(merged);
      for (const [path, items] of maybeCut) put(alone, path, items);
      const output = await run(alone).catch(() => undefined);
      const cut = maybeCut.find(([path]) => !same(valueAt(output, path), []));
      if (cut) fail(cut[0], CUT);
    }

    // A list that comes out the same from the opposite order was sorted, perhaps with no effect.
    if (maybeSorted.length) {
      const turned = copyOf(merged);
      for (const [path] of maybeSorted) (valueAt(turned, path) as unknown[]).reverse();
      const output = await run(turned).catch(() => undefined);
      const isSorted = (path: Path): boolean => {
        const list = valueAt(valid, path) as unknown[];
        return same(list, valueAt(output, path)) && !same(list, list.toReversed());
      };
      const sorted = maybeSorted.find(([path]) => isSorted(path));
      if (sorted) fail(...sorted);
    }

    // A value computed from text that was escaped twice changes when that is escaped again.
    const mayBeComputed = computed.length > 0 || (replaced.length > 0 && setAside.length > 0);
    if (!runs.rewrites || !mayBeComputed) return plan;
    const probe = copyOf(merged);
    for (const [path, value] of [...setAside, ...computed]) put(probe, path, value);
    const probed = await run(probe).catch(() => undefined);
    const suspects = probed ? [...computed, ...replaced] : computed;
    const unstable = suspects.find(([path, value]) => !same(value, valueAt(probed, path)));
    if (!unstable) return plan;
    const message =
      'is computed from a stored value that the schema changes each time it runs. ' +
      'Give that value anew as it was first written, or use replace';
    return fail(unstable[0], message);
  }
}
