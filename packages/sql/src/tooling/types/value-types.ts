import { parserOf } from '../../engines/postgres/values.js';

/** The TypeScript types that a column is read as and may be written as. */
export interface ValueType {
  readonly read: string;
  readonly write: string;
}

export interface PgType {
  readonly oid: number;
  readonly name: string;
  readonly base: number;
  readonly element: number;
  readonly labels: string[] | null;
}

const type = (read: string, write = read): ValueType => ({ read, write });
const [TEXT, NUMBER, BOOLEAN] = [type('string'), type('number'), type('boolean')];
const INTEGER = type('number | bigint');
const DECIMAL = type('string', 'string | number | bigint');
const TIMESTAMP = type('Date', 'Date | string');
const BYTES = type('Buffer', 'Uint8Array');
const JSON_VALUE = type('Json', 'JsonInput');

export const quoted = (text: string): string =>
  `'${JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\(.)|'/g, (all, escaped) => (escaped === '"' ? '"' : escaped ? all : "\\'"))}'`;

const oneOf = (labels: readonly string[]): ValueType => type(labels.map(quoted).join(' | '));
const arrayOf = (item: string): string => (/^\w+$/.test(item) ? `${item}[]` : `(${item})[]`);

const POSTGRES = new Map(
  Object.entries({
    bool: BOOLEAN,
    int2: NUMBER,
    int4: NUMBER,
    oid: NUMBER,
    float4: NUMBER,
    float8: NUMBER,
    int8: INTEGER,
    numeric: DECIMAL,
    timestamp: TIMESTAMP,
    timestamptz: TIMESTAMP,
    bytea: BYTES,
    json: JSON_VALUE,
    jsonb: JSON_VALUE,
    interval: type('Interval', 'Interval | string'),
    point: type('{ x: number; y: number }', 'string'),
    circle: type('{ x: number; y: number; radius: number }', 'string'),
  }),
);

export function postgresType(oid: number, all: ReadonlyMap<number, PgType>): ValueType {
  const { name, base, element, labels } = all.get(oid)!;
  if (base) return postgresType(base, all);
  if (labels) return oneOf(labels);
  if (!element) return POSTGRES.get(name) ?? TEXT;
  const { read, write } = postgresType(element, all);
  // An array of a type that the driver does not know, such as an enum, is read as its text.
  return type(Array.isArray(parserOf(oid)('{}')) ? arrayOf(read) : 'string', arrayOf(write));
}

const MYSQL: [RegExp, ValueType][] = [
  [/^tinyint\(1\)/, BOOLEAN],
  [/^bigint/, INTEGER],
  [/^(?:\w*(?<!po)int\b|float|double|year)/, NUMBER],
  [/^decimal/, DECIMAL],
  [/^(?:datetime|timestamp)/, TIMESTAMP],
  [/^json/, JSON_VALUE],
  [/^(?:\w*blob|\w*binary|bit)/, BYTES],
  [/^(?:\w*char|\w*text|date|time|set|uuid|inet)/, TEXT],
];

export function mysqlType(declared: string): ValueType {
  if (!declared.startsWith('enum(')) return firstOf(MYSQL, declared);
  const labels = [...declared.matchAll(/'((?:[^']|'')*)'/g)];
  return oneOf(labels.map(([, label]) => label!.replace(/''|\\\\/g, (pair) => pair[0]!)));
}

// The declared types that the driver converts, and then SQLite's own rules of affinity.
const SQLITE: [RegExp, ValueType][] = [
  [/^bool/i, BOOLEAN],
  [/^(?:timestamp|datetime)/i, TIMESTAMP],
  [/^date$/i, TEXT],
  [/^jsonb?$/i, JSON_VALUE],
  [/^(?:decimal|numeric)/i, DECIMAL],
  [/int/i, INTEGER],
  [/char|clob|text/i, TEXT],
  [/blob/i, BYTES],
  [/real|floa|doub/i, NUMBER],
];

export const sqliteType = (declared: string): ValueType => firstOf(SQLITE, declared);

const firstOf = (rules: readonly [RegExp, ValueType][], declared: string): ValueType =>
  rules.find(([pattern]) => pattern.test(declared))?.[1] ?? type('unknown');
