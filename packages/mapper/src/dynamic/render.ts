import type { Catalog } from '../catalog.js';
import type { ExpressionContext } from '../expression/compile.js';
import type { Scope } from '../expression/scope.js';

/** Gives a piece of SQL, and adds the values for its placeholders to the scope. */
export type Render = (scope: Scope) => string;

/** Compiles the text of an attribute, which may hold `#{}` and `${}` too. */
export type CompileText = (text: string) => Render;

export interface Rendered {
  text: string;
  values: unknown[];
}

/** What the parts of one statement share. Its facts are complete once all of them are compiled. */
export interface Body extends ExpressionContext {
  readonly catalog: Catalog;
  /** Its SQL as it is written, with that of its includes. */
  readonly texts: string[];
  /** It changes rows, so no filter may vanish from it. */
  writes: boolean;
  /** Every quote and comment ends in the text that opens it, so each `${}` knows where it stands. */
  balanced: boolean;
  /** What opens the quote or block comment that the text so far leaves open, if any. */
  open: string;
  /** The dollar quote around its block or function, which holds code and is never `open`. */
  codeQuote?: string | undefined;
  /** What each `?` stands for, if it has a `parameterMap`. */
  positional: readonly Render[] | undefined;
}
