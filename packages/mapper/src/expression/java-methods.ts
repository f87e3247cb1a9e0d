import { equal } from './operators.js';
import { Fault, isCollection, propertyOf, sizeOf } from './scope.js';

type JavaMethod = (self: unknown, ...args: unknown[]) => unknown;

function text(value: unknown): string {
  if (typeof value === 'string') return value;
  throw new Fault(`it needs text, not ${value === null ? 'null' : `a ${typeof value}`}`);
}

export const entriesOf = (value: unknown): Map<unknown, unknown> =>
  value instanceof Map ? value : new Map(Object.entries(value as object));

/** Each takes as many arguments as it declares after `self`. */
const METHODS = new Map<string, JavaMethod>([
  ['size', sizeOf],
  ['length', sizeOf],
  ['isEmpty', (self) => !sizeOf(self)],
  ['isBlank', (self) => !text(self).trim()],
  ['trim', (self) => text(self).trim()],
  ['toString', (self) => String(self)],
  // An enum is text here, so its name is itself.
  ['name', text],
  ['toLowerCase', (self) => text(self).toLowerCase()],
  ['toUpperCase', (self) => text(self).toUpperCase()],
  ['equals', equal],
  [
    'equalsIgnoreCase',
    (self, other) => other !== null && text(self).toLowerCase() === text(other).toLowerCase(),
  ],
  ['startsWith', (self, part) => text(self).startsWith(text(part))],
  ['endsWith', (self, part) => text(self).endsWith(text(part))],
  ['indexOf', (self, part) => text(self).indexOf(text(part))],
  [
    'contains',
    (self, part) =>
      isCollection(self)
        ? [...self].some((item) => equal(item ?? null, part))
        : text(self).includes(text(part)),
  ],
  ['get', propertyOf],
  ['containsKey', (self, key) => entriesOf(self).has(key)],
  ['keySet', (self) => [...entriesOf(self).keys()]],
  ['values', (self) => [...entriesOf(self).values()]],
  ['entrySet', entriesOf],
]);

/** The method with this name and number of arguments. A Java getter reads its property. */
export function javaMethod(name: string, arity: number): JavaMethod | undefined {
  const known = METHODS.get(name);
  if (known) return known.length === arity + 1 ? known : undefined;
  const [, initial, rest] = /^(?:get|is)([A-Z])(\w*)$/.exec(name) ?? [];
  if (!initial || arity || name === 'getClass') return undefined;
  const property = initial.toLowerCase() + rest;
  return (self) =>
    self instanceof Date && name === 'getTime' ? +self : propertyOf(self, property);
}
