// Every use of Zod's `_zod`. A schema without it is treated as any other library's: it is run on
// more reads, and can ask only for the usual forms.
import type { StandardSchema } from '@tenon/core';

// A lazy schema may make new parts without end.
const MAX_PARTS = 10_000;

/** What one part of a schema says about the values that it takes. */
export interface ZodPart {
  readonly type: string;
  readonly shape?: object;
  readonly values?: unknown[];
  readonly checks?: unknown[];
  fn?(value: unknown): unknown;
}

interface Zod {
  readonly _zod: { readonly innerType?: Zod; readonly def: ZodPart };
}

const isZod = (value: unknown): value is Zod => Object(value)._zod?.def?.type !== undefined;

/** Every part of a Zod schema. Nothing for another library's, or for one with too many. */
export function zodPartsOf(schema: StandardSchema): ZodPart[] | undefined {
  if (!isZod(schema)) return undefined;
  const parts = new Set<Zod>([schema]);
  for (const { _zod } of parts) {
    if (parts.size > MAX_PARTS) return undefined;
    const { def } = _zod;
    // Reading a default would run its function.
    const names = Object.keys(def).filter((name) => name !== 'defaultValue' && name !== 'checks');
    const inner = names.map((name) => Reflect.get(def, name));
    for (const part of [...inner.flat(), ...Object.values(def.shape ?? {}), _zod.innerType])
      if (isZod(part)) parts.add(part);
  }
  return [...parts].map(({ _zod }) => _zod.def);
}
