import type { StandardSchema } from '@tenon/core';
import { importDriver } from '@tenon/core/kit';

/** The part of JSON Schema that says which fields a value has. */
export interface JsonSchema {
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  pattern?: string;
  minLength?: number;
  maxLength?: number;
  minItems?: number;
  maxItems?: number;
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
  multipleOf?: number;
  required?: string[];
  properties?: Record<string, JsonSchema>;
  patternProperties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  prefixItems?: JsonSchema[];
  items?: JsonSchema | boolean;
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  allOf?: JsonSchema[];
  $ref?: string;
  $defs?: Record<string, JsonSchema>;
}
export type Side = 'input' | 'output';
interface Described {
  readonly vendor?: string;
  readonly jsonSchema?: Record<Side, (options: object) => JsonSchema>;
}

export const vendorOf = (schema: StandardSchema): string =>
  (schema['~standard'] as Described).vendor ?? '';

export function isStandard(schema: unknown): schema is StandardSchema {
  if (Object(schema) !== schema || !('~standard' in (schema as object))) return false;
  // What `z.toJSONSchema` gives has the mark too, but is meant for Fastify, which coerces.
  const isPlain = Object.getPrototypeOf(schema) === Object.prototype;
  return !isPlain || vendorOf(schema as StandardSchema) !== 'zod';
}

// JSON has no dates, but `JSON.stringify` writes them in this form.
const DATE = { type: 'string', format: 'date-time' };
const NOTHING = ['undefined', 'void'];
const NOT_JSON = 'transform custom bigint symbol map set function promise nan'.split(' ');
// These give a value of another shape. Valibot's other actions leave the shape as it is.
const RESHAPING = [
  'transform',
  'raw_transform',
  'parse_json',
  'map_items',
  'reduce_items',
  'find_item',
];

function refuse(side: Side, what: string): void {
  // What a request must hold is settled by its validator, whatever the description says.
  if (side === 'output') throw new Error(`JSON Schema cannot say what a ${what} gives.`);
}

/** Each library's own way to describe a date, and to meet what has no description. */
const OPTIONS: Record<string, (side: Side) => object> = {
  zod: (side) => ({
    unrepresentable: 'any',
    override(at: { zodSchema: { def?: { type: string } }; jsonSchema: object }) {
      const type = at.zodSchema.def?.type;
      if (!type) {
        // A part made with `zod/v4/core` alone does not tell its type.
        if (!Object.keys(at.jsonSchema).length) refuse(side, 'zod/v4/core schema');
      } else if (type === 'date') Object.assign(at.jsonSchema, DATE);
      else if (NOTHING.includes(type)) Object.assign(at.jsonSchema, { type: 'null' });
      else if (NOT_JSON.includes(type)) refuse(side, type);
    },
  }),
  valibot: (side) => ({
    overrideSchema({ valibotSchema: { type }, jsonSchema, errors }: ValibotSchema) {
      if (type === 'date') return DATE;
      if (NOTHING.includes(type)) return { type: 'null' };
      if (type === 'loose_object' && !errors) return { ...jsonSchema, additionalProperties: true };
      return errors && side === 'input' ? {} : undefined;
    },
    overrideAction({ valibotAction: { type }, jsonSchema }: ValibotAction) {
      if (RESHAPING.includes(type)) refuse(side, type);
      return jsonSchema;
    },
  }),
  arktype: () => ({ fallback: { date: ({ base }: { base: object }) => ({ ...base, ...DATE }) } }),
};
interface ValibotSchema {
  valibotSchema: { type: string };
  jsonSchema: object;
  errors?: string[];
}
interface ValibotAction {
  valibotAction: { type: string };
  jsonSchema: object;
}

interface ArkType {
  select?(kind: 'morph'): { expression: string }[];
}

/** ArkType describes what a bare `pipe` gives as anything, which would let every field through. */
const hasBareMorph = (schema: ArkType): boolean =>
  !!schema.select?.('morph').some(({ expression }) => expression.endsWith('Out<unknown>'));

/** What a Standard Schema takes or gives, as JSON Schema. Throws if it cannot say. */
export async function jsonSchemaOf(schema: StandardSchema, side: Side): Promise<JsonSchema> {
  let described = schema['~standard'] as Described;
  const vendor = vendorOf(schema);
  if (vendor === 'arktype' && hasBareMorph(schema as ArkType)) refuse(side, 'pipe with no `to`');
  if (!described.jsonSchema && vendor === 'valibot') {
    const name = '@valibot/to-json-schema';
    const converter = await importDriver(name, () => import('@valibot/to-json-schema'));
    described = converter.toStandardJsonSchema(schema as never)['~standard'] as Described;
  }
  if (!described.jsonSchema)
    throw new Error(`This ${vendor} schema offers no Standard JSON Schema.`);
  const libraryOptions = OPTIONS[vendor]?.(side);
  return described.jsonSchema[side]({ target: 'draft-2020-12', libraryOptions });
}

/** The schema that a `$ref` of `root` points to. */
export function targetOf(ref: string, root: JsonSchema): JsonSchema {
  const steps = ref.split('/').slice(1);
  const target = steps.reduce<unknown>(
    (at, step) => Reflect.get(Object(at), step.replaceAll('~1', '/').replaceAll('~0', '~')),
    root,
  );
  if (!ref.startsWith('#') || !target) throw new Error(`${ref} is not a part of the schema.`);
  return target;
}
