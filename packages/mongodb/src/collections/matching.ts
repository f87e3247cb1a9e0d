// The tests for which MongoDB's plain operators give other rows than a reader expects.
import type { Document } from 'mongodb';
import { isPlain } from './values.js';

// Those of an object with five fields.
const MAX_ORDERS = 120;
const NO_LIST = { $not: { $type: 'array' } };

export const isPosition = (step: string | undefined): boolean => /^\d+$/.test(step ?? '');

/** In a list, MongoDB lets one item meet the lower bound and another the upper. */
export function oneValueIn(path: string, range: Document): Document {
  const prefixes = (steps: string[]): [string, string[]][] =>
    steps
      .map((_, i): [string, string[]] => [steps.slice(0, i + 1).join('.'), steps.slice(i + 1)])
      .filter(([, rest]) => !isPosition(rest[0]));
  const inNoList = (steps: string[]): Document =>
    Object.fromEntries(
      prefixes(steps).map(([name, rest]) => [name, { ...NO_LIST, ...(!rest.length && range) }]),
    );
  const inLastList = prefixes(path.split('.')).map(([name, rest]) => ({
    [name]: { $elemMatch: rest.length ? inNoList(rest) : range },
  }));
  return { $or: [inNoList(path.split('.')), ...inLastList] };
}

const permutations = <T>(items: T[]): T[][] =>
  items.length < 2
    ? [items]
    : items.flatMap((item, i) =>
        permutations(items.toSpliced(i, 1)).map((rest) => [item, ...rest]),
      );

/** The value with its fields in every order, which an index can serve. Nothing if they are many. */
export function ordersOf(value: unknown): unknown[] | undefined {
  if (!isPlain(value) && !Array.isArray(value)) return [value];
  const entries = Object.entries(value);
  const list = Array.isArray(value);
  if (!list && entries.length > 5) return undefined;
  let variants: [string, unknown][][] = [[]];
  for (const [name, part] of entries) {
    const orders = ordersOf(part);
    if (!orders || variants.length * orders.length > MAX_ORDERS) return undefined;
    if (orders.length === 1) for (const variant of variants) variant.push([name, part]);
    else variants = variants.flatMap((one) => orders.map((order) => one.concat([[name, order]])));
  }
  if (list) return variants.map((one) => one.map(([, item]) => item));
  const all = variants.flatMap(permutations);
  return all.length > MAX_ORDERS ? undefined : all.map((one) => new Map(one));
}

/** JSON Schema's `enum` ignores the order of fields. No index serves it. */
export function unorderedEqual(steps: string[], value: unknown): Document {
  const schema = steps.reduceRight<Document>(
    (inner, name) => {
      const inList = { bsonType: 'array', not: { items: { not: inner } } };
      const properties = { [name]: { anyOf: [inner, inList] } };
      return { bsonType: 'object', required: [name], properties };
    },
    { enum: [value] },
  );
  return { $jsonSchema: schema };
}
