import { Sql } from '@tenon/sql';

/** What one rendering of a statement reads, and the values that it has bound so far. */
export interface Scope {
  readonly parameter: unknown;
  /** Set by `<bind>` and `<foreach>`. They hide the parameter's properties. */
  variables: Map<string, unknown> | undefined;
  readonly values: unknown[];
}

/** An error in an expression's values. The caller adds the expression and its place. */
export class Fault extends Error {}

export const isCollection = (value: unknown): value is unknown[] | Set<unknown> =>
  Array.isArray(value) || value instanceof Set;

export function sizeOf(value: unknown): number {
  if (typeof value === 'string' || Array.isArray(value)) return value.length;
  if (value instanceof Set || value instanceof Map) return value.size;
  if (value instanceof Uint8Array) return value.length;
  if (typeof value === 'object') return Object.keys(value!).length;
  throw new Fault(`a ${typeof value} has no size`);
}

/** A property, or null. Getters count, but methods and the prototype cannot be reached. */
export function propertyOf(owner: unknown, name: unknown): unknown {
  if (owner === null || owner === undefined) return null;
  if (owner instanceof Map && owner.has(name)) return owner.get(name) ?? null;
  const value = name === '__proto__' ? null : (owner as Record<string, unknown>)[name as string];
  if (value !== undefined && typeof value !== 'function') return value;
  // OGNL gives collections these without parentheses.
  if (isCollection(owner) || owner instanceof Map || typeof owner === 'string') {
    if (name === 'size' || name === 'length') return sizeOf(owner);
    if (name === 'isEmpty' || name === 'empty') return !sizeOf(owner);
  }
  if (owner instanceof Map && name === 'keys') return [...owner.keys()];
  return owner instanceof Map && name === 'values' ? [...owner.values()] : null;
}

const SINGLE_VALUES = [Date, Uint8Array, Sql];

/** A name at the start of an expression. */
export function lookUp({ parameter, variables }: Scope, name: string): unknown {
  if (variables?.has(name)) return variables.get(name) ?? null;
  // A parameter that is a single value goes by any name.
  if (typeof parameter !== 'object' || parameter === null) return parameter ?? null;
  const value = propertyOf(parameter, name);
  if (value !== null) return value;
  if (name === '_parameter' || name === 'param1') return parameter;
  if (SINGLE_VALUES.some((type) => parameter instanceof type)) return parameter;
  if (!isCollection(parameter)) return null;
  if (name === 'list' || name === 'collection' || name === 'array') return parameter;
  // Null here would make a guarded filter vanish.
  throw new Fault(`the parameter is a list, which goes by "list". Pass { ${name}: [...] } instead`);
}
