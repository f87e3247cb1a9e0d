import { Fault } from './scope.js';

/** MyBatis's rule: null, false and zero are false. Empty text and an empty list are true. */
export const isTrue = (value: unknown): boolean =>
  value !== null && value !== false && value !== 0 && value !== 0n;

type Numeric = number | bigint;

const isNumeric = (value: unknown): value is Numeric | boolean =>
  typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean';

/** Blank text is not a number here, where OGNL reads it as zero. */
function asNumber(value: unknown): Numeric | undefined {
  if (isNumeric(value)) return typeof value === 'boolean' ? Number(value) : value;
  if (typeof value !== 'string' || !value.trim()) return undefined;
  const number = Number(value);
  if (Number.isNaN(number)) return undefined;
  return !Number.isSafeInteger(number) && /^-?\d+$/.test(value) ? BigInt(value) : number;
}

export function equal(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (a === null || b === null) return false;
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (!isNumeric(a) && !isNumeric(b)) return false;
  const [x, y] = [asNumber(a), asNumber(b)];
  // Loose, so that a bigint equals the same number.
  return x !== undefined && x == y;
}

const kindOf = (value: unknown): string =>
  typeof value === 'string' ? 'text that is not a number' : `a value of type ${typeof value}`;

/** As in OGNL, null counts as zero in ordering and arithmetic. */
function operand(value: unknown): Numeric {
  const number = value === null ? 0 : asNumber(value);
  if (number === undefined) throw new Fault(`${kindOf(value)} is used as a number`);
  return number;
}

function compare(a: unknown, b: unknown): number {
  const alike =
    (typeof a === 'string' && typeof b === 'string') || (a instanceof Date && b instanceof Date);
  const [x, y] = alike ? [a, b] : [operand(a), operand(b)];
  return x < y ? -1 : x > y ? 1 : 0;
}

type Operator = (a: unknown, b: unknown) => unknown;

/** `calculate` is given two numbers or two bigints. */
const arithmetic =
  (calculate: (x: number, y: number) => number): Operator =>
  (a, b) => {
    const pair = [operand(a), operand(b)];
    const big =
      pair.some((n) => typeof n === 'bigint') && pair.every((n) => Number.isInteger(Number(n)));
    return calculate(...(pair.map((n) => (big ? BigInt(n) : Number(n))) as [number, number]));
  };

function divisor(y: number): number {
  if (!y) throw new Fault('it divides by zero');
  return y;
}

const add = arithmetic((x, y) => x + y);

export const BINARY = new Map<string, Operator>([
  ['==', equal],
  ['!=', (a, b) => !equal(a, b)],
  ['<', (a, b) => compare(a, b) < 0],
  ['<=', (a, b) => compare(a, b) <= 0],
  ['>', (a, b) => compare(a, b) > 0],
  ['>=', (a, b) => compare(a, b) >= 0],
  ['+', (a, b) => (typeof a === 'string' || typeof b === 'string' ? `${a}${b}` : add(a, b))],
  ['-', arithmetic((x, y) => x - y)],
  ['*', arithmetic((x, y) => x * y)],
  ['%', arithmetic((x, y) => x % divisor(y))],
  [
    '/',
    // As in Java, whole numbers divide to a whole number.
    arithmetic((x, y) =>
      Number.isInteger(x) && Number.isInteger(y) ? Math.trunc(x / divisor(y)) : x / divisor(y),
    ),
  ],
]);

export const UNARY = new Map<string, (value: unknown) => unknown>([
  ['!', (value) => !isTrue(value)],
  ['-', (value) => -operand(value)],
  ['+', operand],
]);
