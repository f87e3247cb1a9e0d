import { TenonError } from '@tenon/core/kit';
import { ISOLATIONS, type TransactionOptions } from '../database.js';
import type { Pool } from '../pool/pool.js';
import type { Hold } from './hold.js';
import { Sandbox, SandboxTransaction } from './sandbox.js';
import { Savepoint } from './savepoint.js';
import { Transaction } from './transaction.js';

/** Opens the kind of hold that these options mean, for a caller that is in `current`. */
export async function begin(
  pool: Pool,
  current: Hold | undefined,
  options: TransactionOptions,
  holder = 'a transaction',
): Promise<Hold> {
  const { isolation } = options;
  if (isolation !== undefined && !ISOLATIONS.includes(isolation)) {
    throw new TenonError(
      'SQL_INVALID_OPTIONS',
      `isolation must be one of ${ISOLATIONS.join(', ')}, not "${isolation}".`,
    );
  }
  let hold: Hold;
  if (current && (!options.requiresNew || mustShare(current))) {
    current.assertOpen();
    if (!current.options) hold = new Transaction(pool, current.session, current, options);
    else if (current.transactional) hold = new Savepoint(current, options);
    else hold = new SandboxTransaction(current, options);
    await current.mutex.lock();
  } else {
    const lent = pool.acquire(holder);
    hold = new Transaction(pool, lent instanceof Promise ? await lent : lent, undefined, options);
  }
  await hold.open();
  return options.rollback ? new Sandbox(hold) : hold;
}

/** Whether even `requiresNew` goes on this hold's connection. */
function mustShare({ ended, transactional, sandboxed, pool }: Hold): boolean {
  if (ended) return false;
  if (!transactional || sandboxed) return true;
  if (pool.max > 1) return false;
  throw new TenonError(
    'SQL_REQUIRES_NEW',
    `${pool.source.name} has one connection, so requiresNew cannot run inside a transaction. Use afterCommit, or a nested transaction.`,
  );
}
