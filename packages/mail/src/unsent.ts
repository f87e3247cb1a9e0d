import type { Logger } from '@tenon/core';
import { messageOf, scrub, unlessAborted } from '@tenon/core/kit';
import type { UnsentMail, UnsentMailHandler } from './keys.js';
import type { WholeMessage } from './message/prepare.js';

type Unsent = Omit<UnsentMail, 'message'> & { readonly message: WholeMessage };

/** A handler may change what it gets, while other handlers and recipients still wait for it. */
function copyOf({ message: { attachments, ...fields }, recipients, ...rest }: Unsent): UnsentMail {
  const copies = attachments.map((one) => ({ ...one, content: Buffer.from(one.content) }));
  const message = { ...structuredClone(fields), attachments: copies };
  return { ...rest, message, recipients: [...recipients] };
}

/**
 * Logs a queued message that has failed for good, and tells each handler in turn. Once `stop` is
 * aborted the rest are told at once, since the process may not outlive a slow one.
 */
export async function reportUnsent(
  { logger, onUnsent }: { logger: Logger; onUnsent: readonly UnsentMailHandler[] },
  unsent: Unsent,
  stop: AbortSignal,
): Promise<void> {
  const { mailer, messageId, recipients, error } = unsent;
  // Neither subject nor body is logged: either may hold a code or a reset link.
  const fields = { mailer, messageId, recipients, code: error.code };
  logger.error(fields, `Queued mail was not sent. ${error.message}`);
  const tell = async (handler: UnsentMailHandler): Promise<void> => {
    try {
      await handler(copyOf(unsent));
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
