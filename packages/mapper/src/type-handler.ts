import { key, type Token } from '@tenon/core';

/**
 * Converts values wherever the XML says `typeHandler="name"`. It is added with
 * `putIn(TypeHandler, 'name')`, and is never given a null.
 */
export interface TypeHandler<T = unknown> {
  toDatabase?(value: T): unknown;
  fromDatabase?(value: unknown): T;
}
export const TypeHandler: Token<TypeHandler> = key('TypeHandler');
