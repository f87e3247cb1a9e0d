import type { ExecuteResult } from '@tenon/sql';

declare const signature: unique symbol;

export interface ReadOptions {
  /** The statement itself, in place of one in the file. Wrap it in `<script>` to use elements. */
  sql?: string | undefined;
  /** For inline `sql`: the id of a result map. */
  resultMap?: string | undefined;
  /** Gives the first column of each row instead of an object. */
  scalar?: boolean | undefined;
}

export interface WriteOptions extends Pick<ReadOptions, 'sql'> {
  /** For inline `sql`: the property that receives the generated key, and the key's column. */
  keyProperty?: string | undefined;
  keyColumn?: string | undefined;
}

/** One method of a mapper. The phantom field carries its type, and never exists at run time. */
export interface Method<F = unknown> extends Readonly<ReadOptions>, Readonly<WriteOptions> {
  readonly kind: 'many' | 'one' | 'write';
  readonly [signature]?: F;
}

/** The parameter may be left out if it is `void`, or if all its properties are optional. */
type Call<P, R> = (
  ...parameter: [P] extends [void] ? [] : Record<never, never> extends P ? [P?] : [P]
) => Promise<R>;

/** A method that gives every result. */
export const many = <T, P = void>(options?: ReadOptions): Method<Call<P, T[]>> => ({
  ...options,
  kind: 'many',
});

/** A method that gives the only result, or `undefined`. Several are an error. */
export const one = <T, P = void>(options?: ReadOptions): Method<Call<P, T | undefined>> => ({
  ...options,
  kind: 'one',
});

/** A method that inserts, updates or deletes. */
export const write = <P = void>(options?: WriteOptions): Method<Call<P, ExecuteResult>> => ({
  ...options,
  kind: 'write',
});
