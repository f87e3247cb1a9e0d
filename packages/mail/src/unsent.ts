import type { Logger } from '@tenon/core';
import { messageOf, scrub, unlessAborted } from '@tenon/core/kit';
import type { UnsentMail, UnsentMailHandler } from './keys.js';

/**
 * Logs a queued message that has failed for good, and tells each handler in turn. Once `stop` is
 * aborted the rest are told at once, since the process may not outlive a slow one.
 */
export async function reportUnsent(
  { logger, onUnsent }: { logger: Logger; onUnsent: readonly UnsentMailHandler[] },
  unsent: UnsentMail,
  stop: AbortSignal,
): Promise<void> {
  const { mailer, messageId, recipients, error } = unsent;
  // Neither subject nor body is logged: either may hold a code or a reset link.
  const fields = { mailer, messageId, recipients, code: error.code };
  logger.error(fields, `Queued mail was not sent. ${error.message}`);
  const tell = async (handler: UnsentMailHandler): Promise<void> => {
    try {
      await handler(unsent);
    } catch (cause) {
      logger.error(
        { mailer, messageId },
        `An UnsentMailHandler failed: ${scrub(messageOf(cause))}`,
      );
    }
  };
  const told: Promise<void>[] = [];
  for (const handler of onUnsent) {
    told.push(tell(handler));
    await unlessAborted(told.at(-1)!, stop).catch(() => {});
  }
  await Promise.all(told);
}
