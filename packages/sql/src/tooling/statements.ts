import { key, type Token } from '@tenon/core';
import type { CheckContext } from '@tenon/core/kit';
import type { Dialect } from '../database.js';

/** Where a piece of SQL is written. */
export interface SqlPlace {
  /** An absolute path. */
  readonly file: string;
  /** Counted from 1. */
  readonly line: number;
}

/** When a branch is taken. Equal subjects agree, and a subject equals one thing at a time. */
export type SqlCondition =
  | boolean
  | { readonly subject: string; readonly equals?: string }
  | { readonly not: SqlCondition }
  | { readonly all: readonly SqlCondition[] }
  | { readonly any: readonly SqlCondition[] };

/** One way that a choice can go. The first whose test holds is taken. */
export interface SqlBranch extends SqlPlace {
  /** `true` for the branch that is taken otherwise. */
  readonly test: SqlCondition;
  /** What it writes. */
  readonly parts: readonly SqlPart[];
}

/**
 * A piece of a statement. A `name` gets the dialect's quotes. A `value` is bound: `typed` if it is sent with a type, and `guessed` if
 * it may be a fragment or a list after all. A `hole` is text that is known only at run time.
 */
export type SqlPart = SqlPlace &
  (
    | { readonly kind: 'text'; readonly text: string }
    | { readonly kind: 'name'; readonly names: readonly string[] }
    | { readonly kind: 'value'; readonly typed?: boolean; readonly guessed?: boolean }
    | { readonly kind: 'hole'; readonly source: string }
    | { readonly kind: 'choice'; readonly branches: readonly SqlBranch[] }
    | {
        readonly kind: 'trim';
        readonly parts: readonly SqlPart[];
        readonly prefix: readonly SqlPart[];
        readonly suffix: readonly SqlPart[];
        readonly dropFirst: RegExp | undefined;
        readonly dropLast: RegExp | undefined;
      }
  );

/** A statement as it is written, with all its branches. */
export interface SourceStatement extends SqlPlace {
  /** Its pieces, which are joined with nothing between them. */
  readonly parts: readonly SqlPart[];
  /** Whether it may hold several statements, with semicolons between them. */
  readonly several?: boolean;
  /** It may be a fragment of another, so only a clear misspelling counts against it. */
  readonly doubtful?: boolean;
  /** The columns that are read from its rows. One that nothing selects draws a warning. */
  readonly reads?: readonly (SqlPlace & { readonly column: string })[];
}

/** Has `tenon check` read a module's own files of statements. Add it with `toValue`. */
export interface StatementSource {
  /** The name of the database that runs them. */
  readonly db: string;
  /** Reads the files, and reports what is broken. Only `--sql` calls the function that it gives. */
  read(dialect: Dialect, context: CheckContext): Promise<() => SourceStatement[]>;
}
/** The collection of sources that `tenon check` reads. */
export const StatementSource: Token<StatementSource> = key('StatementSource');
