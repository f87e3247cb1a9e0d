import { captureAmbient, detachedInTrace } from '@tenon/core/kit';
import type { Transactions } from './stores/store.js';

/**
 * Calls `add` once every open transaction has committed, and never if one rolls back. If the last
 * one open is that of the store's own database, the job is added inside it and commits with it.
 */
export function afterCommits(
  open: readonly Transactions[],
  own: Transactions | undefined,
  add: () => Promise<void>,
): void {
  const left = new Set(open);
  const enter = own && left.has(own) ? captureAmbient() : undefined;
  let joining: Promise<void> | undefined;
  const addAlone = (): Promise<void> => detachedInTrace(add);
  for (const db of open) {
    db.afterCommit(() => {
      left.delete(db);
      // It may have come too late to join.
      if (!left.size) return joining ? joining.catch(addAlone) : addAlone();
      if (left.size === 1 && left.has(own!) && enter!(() => own!.inTransaction))
        return (joining = enter!(add));
      return undefined;
    });
  }
}
