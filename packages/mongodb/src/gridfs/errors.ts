import { messageOf, TenonError } from '@tenon/core/kit';
import { isOutage } from '../errors.js';

/** Marks an outage as every store does. The store gives any other error its code. */
export function rethrow(cause: unknown): never {
  throw isOutage(cause)
    ? new TenonError('STORAGE_UNAVAILABLE', messageOf(cause), { cause })
    : cause;
}
