export type Operator =
  '$ne' | '$gt' | '$gte' | '$lt' | '$lte' | '$in' | '$nin' | '$exists' | 'prefix';
export type Test = readonly [Operator, unknown];

declare const operand: unique symbol;

/** A test of one field. Only `is` makes them, so no parsed request can hold one. */
export interface Condition<V> {
  readonly [operand]: V;
}

export class Tests {
  constructor(readonly all: readonly Test[]) {}
}

const make = <V>(...tests: Test[]): Condition<V> => new Tests(tests) as unknown as Condition<V>;

/** The conditions of a filter, other than "equals". */
export const is = {
  not: <const V>(value: V): Condition<V> => make(['$ne', value]),
  above: <const V>(value: V): Condition<V> => make(['$gt', value]),
  atLeast: <const V>(value: V): Condition<V> => make(['$gte', value]),
  below: <const V>(value: V): Condition<V> => make(['$lt', value]),
  atMost: <const V>(value: V): Condition<V> => make(['$lte', value]),
  /** From `from`, up to but not including `to`. */
  within: <const V>(from: V, to: V): Condition<V> => make(['$gte', from], ['$lt', to]),
  /** An empty list matches nothing. */
  oneOf: <const V>(values: readonly V[]): Condition<V> => make(['$in', values]),
  noneOf: <const V>(values: readonly V[]): Condition<V> => make(['$nin', values]),
  /** The text is never read as a pattern. */
  startingWith: (text: string): Condition<string> => make(['prefix', text]),
  present: (): Condition<never> => make(['$exists', true]),
  missing: (): Condition<never> => make(['$exists', false]),
};

export const isMissing = (value: unknown): boolean =>
  value instanceof Tests && value.all[0]![0] === '$exists' && !value.all[0]![1];
