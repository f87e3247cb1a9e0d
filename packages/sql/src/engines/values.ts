/** A number where that is exact, and a bigint beyond. */
export function exactInteger(value: string | bigint | number): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : BigInt(value);
}

export const isBytes = (value: unknown): value is ArrayBufferView | ArrayBufferLike =>
  ArrayBuffer.isView(value) || value instanceof ArrayBuffer || value instanceof SharedArrayBuffer;

export const asBuffer = (bytes: ArrayBufferView | ArrayBufferLike): Buffer =>
  ArrayBuffer.isView(bytes)
    ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
    : Buffer.from(bytes);

/** JSON, except that a value such as a decimal or a URL, whose JSON is a string, gives that. */
export function objectText(value: object): string {
  const json = JSON.stringify(value, (_, item: unknown) =>
    typeof item === 'bigint' ? String(item) : item,
  );
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}

export type Conversion = readonly [column: string | number, convert: (value: never) => unknown];

/** Converts some columns of each row, in place. */
export function convertRows(rows: unknown[], conversions: readonly Conversion[]): void {
  for (const [column, convert] of conversions) {
    for (const row of rows as Record<string | number, unknown>[]) {
      const value = row[column];
      if (value !== null) row[column] = convert(value as never);
    }
  }
}

/** Picks the conversion of each column. Of two with one name, an object row keeps the last. */
export function conversionsOf<C extends { name: string }>(
  columns: readonly C[],
  arrays: boolean | undefined,
  pick: (column: C) => Conversion[1] | undefined,
): Conversion[] {
  if (!columns.some(pick)) return [];
  const byKey = new Map(columns.map((column, i) => [arrays ? i : column.name, pick(column)]));
  return [...byKey].filter((entry): entry is [string | number, Conversion[1]] => !!entry[1]);
}

/** The first value that an insert returned, if it is a whole number. */
export function returnedId([row]: readonly unknown[]): number | bigint | undefined {
  const first: unknown = row && Object.values(row)[0];
  return Number.isInteger(first) || typeof first === 'bigint' ? (first as number) : undefined;
}
