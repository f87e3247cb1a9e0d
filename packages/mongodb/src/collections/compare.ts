import { BSON } from 'mongodb';
import { bsonTypeOf, eachLeaf, has, isPlain, namesOf, valueAt } from './values.js';

const isData = (value: unknown): boolean =>
  [Date, Uint8Array, RegExp].some((type) => value instanceof type) || Boolean(bsonTypeOf(value));

/** Text that two values share if they are the same, whatever the order of their fields. */
export function fingerprint(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (Object(value) !== value) return Object.is(value, -0) ? '-0' : typeof value + String(value);
  if (Array.isArray(value)) return `[${value.map(fingerprint)}]`;
  if (isPlain(value)) {
    const names = namesOf(value).sort();
    return `{${names.map((name) => JSON.stringify(name) + fingerprint(value[name]))}}`;
  }
  // A schema may take an instance of any class, and no stored value is like one.
  return isData(value) ? Buffer.from(BSON.serialize({ value })).toString('base64') : '?';
}

/** With `ordered`, their fields must come in the same order too. */
export function same(a: unknown, b: unknown, ordered = false): boolean {
  if (Object.is(a, b)) return true;
  if (Object(a) !== a || Object(b) !== b) return false;
  if (Array.isArray(a) || Array.isArray(b)) {
    if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
    return Array.from(a).every((item, i) => same(item, b[i], ordered));
  }
  if (!isPlain(a) || !isPlain(b))
    return isData(a) && isData(b) && fingerprint(a) === fingerprint(b);
  const [names, others] = [namesOf(a), namesOf(b)];
  return (
    names.length === others.length &&
    names.every(
      (name, i) => (ordered ? others[i] === name : has(b, name)) && same(a[name], b[name], ordered),
    )
  );
}

/** Whether the fields that two objects share come in the same order. */
export function sameOrder(a: Record<string, unknown>, b: Record<string, unknown>): boolean {
  const others = namesOf(b).filter((name) => has(a, name));
  return namesOf(a)
    .filter((name) => has(b, name))
    .every((name, i) => name === others[i]);
}

/** Whether two values are the same in all the fields that both have. */
export function agree(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, i) => agree(item, b[i]));
  if (!isPlain(a) || !isPlain(b)) return same(a, b);
  return namesOf(a).every((name) => !has(b, name) || agree(a[name], b[name]));
}

/**
 * Whether a schema left each item of a list in its place: no value went from one item to another.
 * Items that differ in a field which it left alone in all of them cannot have changed places.
 * `isRewrite` tells a value that is known to have become another where it stands.
 */
export function keptInPlace(
  input: unknown,
  output: unknown,
  isRewrite = (_from: unknown, _to: unknown) => false,
): boolean {
  if (!Array.isArray(input) || !Array.isArray(output) || input.length !== output.length)
    return false;
  if (agree(input, output)) return true;
  const fieldsOf = (item: unknown): [string, unknown][] =>
    isPlain(item) ? Object.entries(item) : [];
  const touched = new Set<string>();
  for (const [i, item] of input.entries())
    for (const [name] of [...fieldsOf(item), ...fieldsOf(output[i])])
      if (!same(valueAt(item, [name]), valueAt(output[i], [name]))) touched.add(name);
  const prints = input.map((item) =>
    fingerprint(Object.fromEntries(fieldsOf(item).filter(([name]) => !touched.has(name)))),
  );
  const kinds = new Map(prints.map((print, i) => [print, i]));
  const kindOf = prints.map((print) => kinds.get(print));
  const keyOf = ([i, ...path]: string[], leaf: unknown): string =>
    fingerprint([kindOf[Number(i)], path, leaf]);

  const arrived = new Set<string>();
  eachLeaf(output, (leaf, path) => {
    if (!same(leaf, valueAt(input, path))) arrived.add(keyOf(path, leaf));
  });
  let moved = false;
  eachLeaf(arrived.size ? input : [], (leaf, path) => {
    const now = valueAt(output, path);
    if (leaf === undefined || same(leaf, now)) return;
    moved ||= arrived.has(keyOf(path, leaf)) && !isRewrite(leaf, now);
  });
  return !moved;
}
