import type { StandardSchema } from '../module.js';

/** The part of JSON Schema that says what a setting wants. */
interface JsonSchema {
  type?: string | string[];
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  items?: JsonSchema;
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  allOf?: JsonSchema[];
  enum?: unknown[];
  writeOnly?: boolean;
  $ref?: string;
  $defs?: Record<string, JsonSchema>;
}
interface Converter {
  jsonSchema?: { input(options: object): JsonSchema };
}

const SECRET_NAME =
  /pass(word|wd|phrase)?$|secret|token|credential|(api|access|private)[-_]?key|^key$/i;

/** What one place in the settings accepts. With no alternatives, nothing is known about it. */
export class Shape {
  readonly options: JsonSchema[] = [];

  constructor(
    schemas: JsonSchema[],
    private readonly root: JsonSchema,
    public secret = false,
  ) {
    const pending = new Set(schemas);
    for (const schema of pending) {
      this.secret ||= schema.writeOnly === true;
      const linked = schema.$ref && [root.$defs?.[schema.$ref.split('/')[2]!] ?? root];
      const parts = schema.anyOf ?? schema.oneOf ?? schema.allOf ?? linked;
      if (parts) for (const part of parts) pending.add(part);
      else this.options.push(schema);
    }
  }

  static of(schema: StandardSchema): Shape {
    try {
      const root = (schema['~standard'] as Converter).jsonSchema!.input({
        target: 'draft-2020-12',
        libraryOptions: { unrepresentable: 'any' },
      });
      return new Shape([root], root);
    } catch {
      // A schema that cannot describe itself is only validated, and none of its values is shown.
      return new Shape([], {}, true);
    }
  }

  at(name: string): Shape {
    const schemas = this.options.flatMap(({ properties = {}, items, additionalProperties }) => {
      const child = Object.hasOwn(properties, name)
        ? properties[name]
        : (items ?? additionalProperties);
      return typeof child === 'object' ? [child] : [];
    });
    const listed = !this.options.some((option) => !option.properties && option.type === 'object');
    // A record's keys are the user's own names, so only its plain values are judged by name.
    const child = new Shape(schemas, this.root, this.secret);
    child.secret ||= SECRET_NAME.test(name) && (listed || !child.names.length);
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

/** Marks a setting as secret: `secret(z.string())`, or `z.string().meta(secret())`. */
export function secret(): { writeOnly: true };
export function secret<S extends { meta(data: { writeOnly: true }): S }>(schema: S): S;
export function secret(schema?: { meta(data: object): unknown }): unknown {
  const data = { writeOnly: true };
  return schema ? schema.meta(data) : data;
}
