import type { StandardSchema } from '@tenon/core';
import { BSON } from 'mongodb';
import { bsonTypeOf } from './values.js';
import { zodPartsOf, type ZodPart } from './zod-internals.js';

// BSON does not record whether a 64-bit integer was a bigint or a Long, nor whether bytes were a
// Binary. These are the forms that a stored value can take, besides a plain number or text.
const SAMPLES = {
  bigint: 1n,
  Long: BSON.Long.ONE,
  Uint8Array: Buffer.of(1),
  Binary: new BSON.Binary(Buffer.of(1)),
  Double: new BSON.Double(1),
  Int32: new BSON.Int32(1),
  BSONSymbol: new BSON.BSONSymbol('a'),
};
export type Form = keyof typeof SAMPLES;

export function formOf(value: unknown): Form | undefined {
  if (typeof value === 'bigint') return 'bigint';
  if (value instanceof Uint8Array) return 'Uint8Array';
  const type = bsonTypeOf(value);
  return type && type in SAMPLES ? (type as Form) : undefined;
}

/**
 * Each form that holds the whole of a value, which was read with no promotion. With `widen`, any
 * whole number may be a 64-bit one, since other clients store a small one in fewer bits.
 */
export function formsOf(exact: unknown, widen: boolean): unknown[] {
  const form = formOf(exact);
  if (form === 'Long') {
    const big = (exact as BSON.Long).toBigInt();
    return [...(Number.isSafeInteger(Number(big)) ? [Number(big)] : []), big, exact];
  }
  if (form === 'Binary') {
    const binary = exact as BSON.Binary;
    return binary.sub_type ? [exact] : [exact, Buffer.from(binary.value())];
  }
  if (!form) return [];
  const plain: unknown = (exact as object).valueOf();
  const whole = widen && Number.isSafeInteger(plain) ? [BigInt(plain as number)] : [];
  return [plain, exact, ...whole, ...whole.map((big) => BSON.Long.fromBigInt(big))];
}

const USUAL: Form[] = ['bigint', 'Long', 'Uint8Array'];

function formsNamedBy(def: ZodPart): Form[] {
  if (def.type === 'bigint' || def.values?.some(formOf)) return ['bigint'];
  if (['any', 'unknown'].includes(def.type) && def.checks?.length) return USUAL;
  return (Object.keys(SAMPLES) as Form[]).filter((form) => {
    try {
      const verdict = def.fn?.(SAMPLES[form]);
      if (verdict instanceof Promise) verdict.catch(() => {});
      return verdict;
    } catch {
      return false;
    }
  });
}

/**
 * The forms that a schema may ask for. Zod shows its parts, so that most schemas are known to ask
 * for none, and are never run on a read.
 */
export function formsWantedBy(schema: StandardSchema): Set<Form> {
  return new Set(zodPartsOf(schema)?.flatMap(formsNamedBy) ?? USUAL);
}

/** Whether a schema may declare a 64-bit integer. Valibot's and ArkType's say so in their JSON. */
export function namesBigInt(schema: StandardSchema, wanted: ReadonlySet<Form>): boolean {
  if (zodPartsOf(schema)) return wanted.has('bigint') || wanted.has('Long');
  try {
    return /bigint|Long|"lazy"/.test(JSON.stringify(schema));
  } catch {
    return true;
  }
}
