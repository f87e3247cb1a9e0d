import { TenonError } from '@tenon/core';
import type { ByteRange, Span } from './types.js';

/** Cuts a range to an object of `size` bytes. It throws if they have no byte in common. */
export function fitRange(range: ByteRange | undefined, size: number): Span | undefined {
  if (!range) return undefined;
  const span =
    'last' in range
      ? { start: Math.max(0, size - range.last), end: size - 1 }
      : { start: range.start, end: Math.min(range.end ?? size, size - 1) };
  if (span.start <= span.end) return span;
  throw new TenonError(
    'STORAGE_RANGE_NOT_SATISFIABLE',
    `the range lies outside the object's ${size} bytes.`,
  );
}
