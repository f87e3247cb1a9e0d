import type { StandardSchema } from '../schema.js';
import { isSecretName } from '../secrets/names.js';

/** The part of JSON Schema that says what a setting wants. */
interface JsonSchema {
  type?: string | string[];
  properties?: Record<string, JsonSchema>;
  required?: string[];
  patternProperties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  prefixItems?: JsonSchema[];
  items?: JsonSchema;
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  allOf?: JsonSchema[];
  enum?: unknown[];
  default?: unknown;
  writeOnly?: boolean;
  driverOptions?: boolean;
  $ref?: string;
  $defs?: Record<string, JsonSchema>;
}
type Side = 'input' | 'output';
interface Converter {
  jsonSchema?: Record<Side, (options: object) => JsonSchema>;
}

function childrenOf(schema: JsonSchema, name: string): JsonSchema[] {
  const { properties = {}, patternProperties = {}, prefixItems, items } = schema;
  if (Object.hasOwn(properties, name)) return [properties[name]!];
  const matching = Object.keys(patternProperties).filter((one) => new RegExp(one).test(name));
  if (matching.length) return matching.map((one) => patternProperties[one]!);
  const child = prefixItems?.[+name] ?? items ?? schema.additionalProperties;
  return typeof child === 'object' ? [child] : [];
}

/** What one place in the settings accepts. With no alternatives, nothing is known about it. */
export class Shape {
  readonly options: JsonSchema[] = [];

  constructor(
    schemas: JsonSchema[],
    private readonly root: JsonSchema,
    /** Its value is not to be shown. */
    public secret = false,
    /** The schema itself says so, here or further out. */
    public marked = false,
    /** It is, or lies in, a driver's options. */
    public forDriver = false,
  ) {
    const pending = new Set(schemas);
    for (const schema of pending) {
      this.marked ||= schema.writeOnly === true;
      this.forDriver ||= schema.driverOptions === true;
      const name = schema.$ref
        ?.slice('#/$defs/'.length)
        .replaceAll('~1', '/')
        .replaceAll('~0', '~');
      const linked = name === undefined ? [] : [root.$defs?.[name] ?? root];
      const parts = [schema.anyOf, schema.oneOf, schema.allOf, linked].flatMap((one) => one ?? []);
      for (const part of parts) pending.add(part);
      if (!parts.length || schema.properties) this.options.push(schema);
    }
    this.secret ||= this.marked;
  }

  /** What a schema takes, or with `output`, what it gives. */
  static of(schema: StandardSchema, side: Side = 'input'): Shape {
    try {
      const root = (schema['~standard'] as Converter).jsonSchema![side]({
        target: 'draft-2020-12',
        libraryOptions: { unrepresentable: 'any' },
      });
      return new Shape([root], root);
    } catch {
      // A schema that cannot describe itself is only validated, and none of its values is shown.
      return new Shape([], {}, side === 'input');
    }
  }

  at(name: string): Shape {
    const schemas = this.options.flatMap((option) => childrenOf(option, name));
    const listed = !this.options.some((option) => !option.properties && option.type === 'object');
    // A record's keys are the user's own names, so only its plain values are judged by name.
    const child = new Shape(schemas, this.root, this.secret, this.marked, this.forDriver);
    child.secret ||= isSecretName(name) && (listed || !child.names.length);
    return child;
  }

  /** The JSON types accepted here; empty if any is. */
  get types(): string[] {
    return this.options.every(({ type }) => type) ? this.options.flatMap(({ type }) => type!) : [];
  }

  get names(): string[] {
    return this.options.flatMap(({ properties = {} }) => Object.keys(properties));
  }
}
