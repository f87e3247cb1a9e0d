/** Copies into a buffer of its own: small Buffers share a pool, which `.buffer` would expose. */
const bytes = (base64: string): ArrayBuffer => new Uint8Array(Buffer.from(base64, 'base64')).buffer;

export const TYPED_ARRAYS = [
  Uint8Array,
  Uint8ClampedArray,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigUint64Array,
  BigInt64Array,
] as const;

type Revive = (json: never) => unknown;

/** The values that JSON lacks, by their stored names, and how each comes back from its JSON form. */
export const KINDS: ReadonlyMap<string, Revive> = new Map<string, Revive>([
  ['undefined', () => undefined],
  ['Number', Number],
  ['BigInt', BigInt],
  ['Date', (time: number | null) => new Date(time ?? NaN)],
  ['Map', (entries: [unknown, unknown][]) => new Map(entries)],
  ['Set', (items: unknown[]) => new Set(items)],
  ['Bare', (fields: object) => Object.setPrototypeOf(fields, null) as object],
  ['Buffer', (base64: string) => Buffer.from(bytes(base64))],
  ['ArrayBuffer', bytes],
  ...TYPED_ARRAYS.map((type): [string, Revive] => [
    type.name,
    (base64: string) => Reflect.construct(type, [bytes(base64)]) as unknown,
  ]),
]);

export type Step = string | number;
/** The kind of a value that JSON lacks, then the path to its JSON form. Inner values come first. */
export type Fix = [kind: string, ...path: Step[]];
