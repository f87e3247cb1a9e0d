import { TenonError } from '@tenon/core/kit';
import type { Database, RunResult } from '../database.js';
import { splitPlain } from '../text/split.js';
import type { Dialect } from '../text/syntax.js';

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

export type Send = (text: string) => Promise<RunResult<unknown>>;

export const beyondScratch = (): TenonError =>
  new TenonError('SQL_NO_SCRATCH', 'This statement would reach beyond the scratch database.');

/** How migrations are kept inside a scratch database. */
export interface Confinement {
  /** The login that runs them, if it is not the server's own. */
  readonly login?: { readonly username: string; readonly password: string };
  /** Sends a statement, or what may run of it, or rejects with `beyondScratch`. */
  run(statement: string, send: Send, inTransaction: boolean): Promise<unknown>;
  /** Removes what was made for this. */
  release?(): Promise<unknown>;
}

/** A `;;` joins statements into one text, all of which the engine would run. */
export const oneByOne =
  (dialect: Dialect, run: Confinement['run']): Confinement['run'] =>
  async (text, send, inTransaction) => {
    for (const one of splitPlain(text, dialect) ?? [text]) await run(one, send, inTransaction);
  };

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
  /** A database in memory that can run these migrations. */
  embedded?(
    migrations: readonly string[],
    options: Record<string, unknown>,
  ): Promise<{ url: string; options?: object; confinement?: Confinement }>;
  /** Makes a scratch database find names as the one at `url` does. */
  resemble?(db: Database, url: string): Promise<void>;
  readonly server?: {
    readonly currentDatabase: string;
    confine(server: Database, database: string): Promise<Confinement>;
  };
}
