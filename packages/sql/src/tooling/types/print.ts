import { quoted, type CatalogColumn, type CatalogTable } from '../../engines/catalog.js';

export const HEADER = '// Written by `tenon types`, from the migrations. Do not edit.';

const HELPERS = {
  Column: `/** Kysely's ColumnType: what a column is read as, inserted as and updated as. */
export type Column<Select, Insert, Update = Exclude<Insert, undefined>> = {
  readonly __select__: Select;
  readonly __insert__: Insert;
  readonly __update__: Update;
};`,
  Json: `/** An integer that a number would round is a bigint. */
export type Json = string | number | bigint | boolean | null | Json[] | { [key: string]: Json };`,
  JsonInput: `/** An object, or JSON text. Write an array or a string with JSON.stringify. */
export type JsonInput = string | { readonly [key: string]: unknown };`,
  Interval: `export type Interval = {
  [unit in 'years' | 'months' | 'days' | 'hours' | 'minutes' | 'seconds' | 'milliseconds']?: number;
} & { toPostgres(): string; toISO(): string };`,
};

const pascal = (name: string): string =>
  name
    .replace(/(?:^|[^\p{L}\d]+)([\p{L}\d]?)/gu, (_, first: string) => first.toUpperCase())
    .replace(/^\d/, '_$&');

const block = (name: string, members: readonly (readonly [string, string])[]): string =>
  `export interface ${name} {\n${members
    .map(([key, type]) => `  ${/^[a-z_$][\w$]*$/i.test(key) ? key : quoted(key)}: ${type};\n`)
    .join('')}}`;

const orNull = (type: string, { nullable }: CatalogColumn): string =>
  nullable && type !== 'unknown' ? `${type} | null` : type;

function forKysely(column: CatalogColumn): string {
  const [read, write] = [
    orNull(column.typescript.read, column),
    orNull(column.typescript.write, column),
  ];
  if (column.generated) return `Column<${read}, never>`;
  if (column.default !== undefined) return `Column<${read}, ${write} | undefined>`;
  return read === write ? read : `Column<${read}, ${write}>`;
}

/** A `BookRow` and a `BookTable` for each table, and `Tables` for each database. */
export function printTypes(databases: ReadonlyMap<string, readonly CatalogTable[]>): string {
  const blocks: string[] = [];
  const taken = new Set<string>();
  for (const [database, tables] of databases) {
    const prefix = database === 'default' ? '' : pascal(database);
    const members = tables.map(({ name, columns }) => {
      const wanted = prefix + pascal(name);
      let stem = wanted;
      for (let n = 2; taken.has(stem); n++) stem = wanted + n;
      taken.add(stem);
      blocks.push(
        block(
          `${stem}Row`,
          columns.map((one) => [one.name, orNull(one.typescript.read, one)]),
        ),
        block(
          `${stem}Table`,
          columns.map((one) => [one.name, forKysely(one)]),
        ),
      );
      return [name, `${stem}Table`] as const;
    });
    blocks.push(block(`${prefix}Tables`, members));
  }
  const types = blocks.join('\n').replace(/'(?:[^'\\]|\\.)*'|^ +[\w$]+:/gm, '');
  const helpers = Object.entries(HELPERS).filter(([name]) =>
    new RegExp(`\\b${name}\\b`).test(types),
  );
  return `${[HEADER, ...helpers.map(([, text]) => text), ...blocks].join('\n\n')}\n`;
}

/** The words of a file, without what a formatter may change. */
export const wordsOf = (text: string): string =>
  (
    text.match(
      /\/\*[^]*?\*\/|\/\/.*|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[\p{L}\d_$]+|[^\s;,|]/gu,
    ) ?? []
  )
    .filter((word) => !word.startsWith('/'))
    .map((word) => word.replace(/^["']([^]*)["']$/, "'$1'").replace(/\\(["'])/g, '$1'))
    .join(' ');
