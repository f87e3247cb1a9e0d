import type { StandardSchema } from '@tenon/core';
import { BSON, type BSONSerializeOptions, type Document } from 'mongodb';
import { formOf, formsOf, formsWantedBy, namesBigInt, type Form } from './forms.js';
import { explain } from '../errors.js';
import { fieldsOf } from './ids.js';
import { InvalidDocumentError, issuesOf, refuse } from './validate.js';
import { bsonTypeOf, eachLeaf, put, valueAt } from './values.js';

/** A value that has more than one form, the first of which is the driver's. */
interface Choice {
  readonly path: string[];
  readonly forms: unknown[];
}

/** Whether no JavaScript number holds this number. */
function isWide(value: unknown): boolean {
  const type = bsonTypeOf(value);
  if (type === 'Long' || typeof value === 'bigint')
    return !Number.isSafeInteger(Number(String(value)));
  return type === 'Decimal128';
}

/** The driver would drop or change other flags, and throw on a pattern that JavaScript lacks. */
function regExpOf(stored: BSON.BSONRegExp): unknown {
  try {
    return /^[im]*$/.test(stored.options) ? new RegExp(stored.pattern, stored.options) : stored;
  } catch {
    return stored;
  }
}

/** Turns stored bytes into a document whose values have the forms that its schema asks for. */
export class Reader {
  readonly #wanted: ReadonlySet<Form>;
  readonly #options: BSON.DeserializeOptions;
  readonly #isDefault: boolean;
  readonly #widens: boolean;

  constructor(
    private readonly collection: string,
    private readonly schema: StandardSchema,
    private readonly client: BSONSerializeOptions,
  ) {
    const { promoteValues = true, promoteLongs = true } = client;
    const { promoteBuffers = false, useBigInt64 = false, enableUtf8Validation = true } = client;
    this.#wanted = formsWantedBy(schema);
    this.#widens = namesBigInt(schema, this.#wanted);
    this.#isDefault = promoteValues && promoteLongs && !promoteBuffers && !useBigInt64;
    this.#options = {
      ...{ promoteValues, promoteLongs, promoteBuffers, useBigInt64 },
      bsonRegExp: true,
      validation: { utf8: enableUtf8Validation },
    };
  }

  /** With `lenient`, it gives a number that has no form which the schema takes, to be mended. */
  async read(bytes: Uint8Array, { lenient = false } = {}): Promise<Document> {
    let document: Document;
    try {
      document = BSON.deserialize(bytes, this.#options);
    } catch (error) {
      throw explain(this.collection, error);
    }
    const wide: string[][] = [];
    eachLeaf(document, (value, path) => {
      if (bsonTypeOf(value) === 'BSONRegExp' && !this.client.bsonRegExp)
        put(document, path, regExpOf(value as BSON.BSONRegExp));
      if (!lenient && isWide(value)) wide.push([...path]);
    });
    if (this.#wanted.size || !this.#isDefault)
      await this.#choose(document, this.#choices(bytes, document));
    if (wide.length) await this.#checkWide(document, wide);
    return document;
  }

  /** An object in the place of a number would turn `total + 1` into text. */
  async #checkWide(document: Document, paths: string[][]): Promise<void> {
    const { blamed } = await this.#judge(fieldsOf(document));
    const path = paths.find((one) => blamed.has(one.join('.')));
    if (!path) return;
    const value = valueAt(document, path);
    const message = `is stored in ${document._id} as a ${bsonTypeOf(value) ?? 'Long'}, which the schema refuses and no number holds exactly. Have the schema take it, or update the field`;
    refuse(this.collection, { path, message });
  }

  /**
   * Refuses a value that would be read in another form, unless the schema allows that form too. It
   * asks `isNew` first.
   */
  async checkReadsBack(fields: Document, isNew = (_path: string[]) => true): Promise<void> {
    const formed: [string[], Form][] = [];
    eachLeaf(fields, (value, path) => {
      const form = formOf(value);
      if (form && isNew(path)) formed.push([[...path], form]);
    });
    if (!formed.length) return;
    const read = await this.read(BSON.serialize(fields, { ignoreUndefined: true }), {
      lenient: true,
    });
    const changed = formed.filter(([path, form]) => formOf(valueAt(read, path)) !== form);
    if (!changed.length) return;
    const { blamed } = await this.#judge(read);
    const issues = changed.flatMap(([path, form]) => {
      if (!path.some((_, i) => blamed.has(path.slice(0, i + 1).join('.')))) return [];
      const value = valueAt(read, path);
      const other = formOf(value) ?? typeof value;
      const message = `would be read back as a ${other}, which the schema refuses. Have it take a ${form} here`;
      return [{ path: path.join('.'), message }];
    });
    if (issues.length) throw new InvalidDocumentError(this.collection, issues);
  }

  #choices(bytes: Uint8Array, document: Document): Choice[] {
    const exact = { ...this.#options, promoteValues: false, useBigInt64: false };
    const choices: Choice[] = [];
    eachLeaf(fieldsOf(BSON.deserialize(bytes, exact)), (value, path) => {
      if (!formOf(value)) return;
      const first = valueAt(document, path);
      const others = formsOf(value, this.#widens).filter(
        (other) =>
          formOf(other) !== formOf(first) && (!this.#isDefault || this.#wanted.has(formOf(other)!)),
      );
      if (others.length) choices.push({ path: [...path], forms: [first, ...others] });
    });
    return choices;
  }

  /** Tries each value's forms in turn, and keeps the one that the schema objects to least. */
  async #choose(document: Document, choices: Choice[]): Promise<void> {
    const best = new Map<Choice, { blame: number; form: unknown }>();
    let output: unknown;
    for (let round = 0, open = choices; open.length; round++) {
      for (const { path, forms } of open) put(document, path, forms[round]);
      const verdict = await this.#judge(fieldsOf(document));
      const { blamed } = verdict;
      output = verdict.output;
      open = open.filter((choice) => {
        const { path, forms } = choice;
        // A union blames the whole of itself, and so does a fault that lies elsewhere.
        const above = path.some((_, i) => blamed.has(path.slice(0, i).join('.')));
        const blame = blamed.has(path.join('.')) ? 2 : Number(above);
        if (blame < (best.get(choice)?.blame ?? 3)) best.set(choice, { blame, form: forms[round] });
        put(document, path, best.get(choice)!.form);
        return blame > 0 && round + 1 < forms.length;
      });
    }
    // A schema that coerces takes several forms, and shows in its output which it means.
    for (const { path, forms } of choices) {
      const made = valueAt(output, path);
      const meant = forms.find((one) => made !== undefined && formOf(one) === formOf(made));
      if (meant !== undefined) put(document, path, meant);
    }
  }

  async #judge(fields: Document): Promise<{ output?: unknown; blamed: Set<string> }> {
    try {
      const result = await this.schema['~standard'].validate(fields);
      if (!result.issues) return { output: result.value, blamed: new Set() };
      return { blamed: new Set(issuesOf(result.issues).map(({ path }) => path)) };
    } catch {
      return { blamed: new Set(['']) };
    }
  }
}
