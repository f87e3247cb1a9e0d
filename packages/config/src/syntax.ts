// Every format parses to these nodes, so that merging and substitution are written once.

/** Settings as plain objects, lists and values. */
export type ConfigTree = { [name: string]: unknown };

export interface Origin {
  /** A file or a variable. */
  readonly name: string;
  readonly line?: number;
  /** The value is a variable's. */
  readonly variable?: boolean;
  /** The value was read from a secret file. */
  readonly secret?: boolean;
}

export interface Scalar {
  readonly kind: 'scalar';
  readonly value: unknown;
  /** A number as it was written. */
  readonly text?: string | undefined;
  /** HOCON text that has no quotes. */
  readonly unquoted?: boolean;
  readonly origin: Origin;
}

export interface List {
  /** An `append` is the right side of `+=`. */
  readonly kind: 'list' | 'append';
  readonly items: Syntax[];
  readonly origin: Origin;
}

export interface Fields {
  readonly kind: 'fields';
  /** In written order. A name may repeat. */
  readonly fields: [name: string, value: Syntax][];
  /** The names come from a variable's name, so they match whatever their case. */
  readonly caseless?: boolean;
  readonly origin: Origin;
}

/** The default in `${name:default}` or `${name:-default}`. */
export interface Fallback {
  readonly value: Syntax;
  /** It also replaces empty text, as a shell's `:-` does. */
  readonly whenEmpty: boolean;
  /** If Spring and a shell would read it differently, how to write what is meant. */
  readonly doubt: string;
}

export interface Substitution {
  readonly kind: 'substitution';
  readonly path: readonly string[];
  readonly optional: boolean;
  readonly fallback?: Fallback | undefined;
  /** Its path may be spelled by keys that hold dots. */
  readonly dotted?: boolean;
  /** Where its file was included. The path is tried below here first. */
  readonly prefix: readonly string[];
  /** The path of the field whose value this is, to recognise a self-reference. */
  readonly owner: readonly string[] | undefined;
  readonly origin: Origin;
}

export interface Concatenation {
  readonly kind: 'concatenation';
  /** A string is white space between two parts. */
  readonly parts: (Syntax | string)[];
  readonly origin: Origin;
}

export type Syntax = Scalar | List | Fields | Substitution | Concatenation;

/** `a.b.c = value`, as the value of `a`. */
export function nest(
  path: readonly string[],
  value: Syntax,
  origin: Origin,
  caseless = false,
): Syntax {
  return path.reduceRight<Syntax>(
    (inner, name) => ({ kind: 'fields', fields: [[name, inner]], caseless, origin }),
    value,
  );
}
