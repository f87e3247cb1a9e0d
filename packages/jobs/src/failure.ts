import { TenonError } from '@tenon/core';
import { messageOf, scrub } from '@tenon/core/kit';

/** What befalls the caller's transaction keeps the code of `@tenon/sql`, which a retry looks for. */
const TRANSACTION_CODES = new Map([
  ['40001', 'SQL_SERIALIZATION_FAILURE'],
  ['40P01', 'SQL_DEADLOCK'],
  ['25006', 'SQL_READ_ONLY'],
  ['25P02', 'SQL_ROLLED_BACK'],
  ['SQL_TRANSACTION_ENDED', 'SQL_TRANSACTION_ENDED'],
]);
const INSUFFICIENT_PRIVILEGE = '42501';
/** Inside a script, each version of Redis has words of its own. */
const REDIS_DENIAL = /^NOPERM|ACL failure in script|The user executing the script can't/;

/** Whether the store refused for want of a grant. The error may be the cause of another. */
export function isDenial(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code } = error as { code?: unknown };
  return (
    code === INSUFFICIENT_PRIVILEGE || REDIS_DENIAL.test(error.message) || isDenial(error.cause)
  );
}

/** The error for a call that the store failed. `what` says who could not do what. */
export function storeFailure(what: string, cause: unknown): TenonError {
  const message = `${what}: ${scrub(messageOf(cause))}`;
  if (isDenial(cause)) {
    const advice = `The store's user lacks a grant. They are listed under "Grants" in the jobs manual.`;
    return new TenonError('JOBS_ACCESS_DENIED', `${message.replace(/\.$/, '')}. ${advice}`, {
      cause,
    });
  }
  const code = TRANSACTION_CODES.get((Object(cause) as TenonError).code);
  return new TenonError(code ?? 'JOBS_UNAVAILABLE', message, { cause });
}
