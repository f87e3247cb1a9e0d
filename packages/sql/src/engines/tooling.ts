import type { Database } from '../database.js';

type NameKind = 'table' | 'column' | 'function' | 'type';

/** Why a database refused a statement, in terms that are the same on every engine. */
export interface Fault {
  /** `untyped` is a value whose type cannot be told, and `count` a list of the wrong length. */
  readonly kind: NameKind | 'syntax' | 'mismatch' | 'untyped' | 'count' | 'unsupported' | 'other';
  readonly message: string;
  /** The name that is unknown, with its qualifier if it has one. */
  readonly name: string | undefined;
  /** Its place in the text, if that can be told. */
  readonly at: number | undefined;
}

/** How migrations are kept inside a scratch database, on a server that has others too. */
export interface Confinement {
  /** The login that runs them, if it is not the server's own. */
  readonly login?: { readonly username: string; readonly password: string };
  /** What to run in place of a statement: no text to skip it, or `undefined` to refuse it. */
  adapt(statement: string): string | undefined;
  /** Removes what was made for this. */
  release?(): Promise<unknown>;
}

/** What `tenon check --sql` and `tenon types` need of a dialect. */
export interface Tooling {
  /** The first group of a pattern is the name, or the text at which a syntax error lies. */
  readonly messages: readonly [Fault['kind'], RegExp][];
  /** A syntax error quotes the rest of the statement, and not one word. */
  readonly quotesRest?: boolean;
  /** A function is called unknown when only its arguments do not fit. */
  readonly overloads?: boolean;
  /** Queries for the `name` of each function, and of each type. */
  readonly functions: readonly string[];
  readonly types: readonly string[];
  /** The kind of an error that no message fits, or `undefined` if it is not about the statement. */
  kindOf(error: Record<string, string | undefined>): Fault['kind'] | undefined;
  /** The settings of a database in memory that can run these migrations. */
  embedded?(
    migrations: readonly string[],
    options: Record<string, unknown>,
  ): Promise<{ url: string; options?: object }>;
  /** Makes a scratch database find names as the one at `url` does. */
  resemble?(db: Database, url: string): Promise<void>;
  readonly server?: {
    readonly currentDatabase: string;
    confine(server: Database, database: string): Promise<Confinement>;
  };
}
