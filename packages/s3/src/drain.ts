import type { S3Client } from '@aws-sdk/client-s3';
import { InFlight, TenonError, waitAtMost } from '@tenon/core/kit';
import { dropSecrets } from './errors.js';

/** Watches a client's calls. Gives the function that waits for them, and then closes it for good. */
export function closerOf(client: S3Client, name: string): (timeoutMs: number) => Promise<void> {
  const running = new InFlight();
  let closed = false;

  client.middlewareStack.add(
    (next) => async (args) => {
      running.begin();
      try {
        return await next(args);
      } catch (error) {
        dropSecrets(error);
        throw error;
      } finally {
        running.end();
      }
    },
    { name: 'tenonCalls', step: 'initialize', priority: 'high' },
  );
  // Inside the retry loop, which would otherwise answer a destroyed socket by opening another.
  client.middlewareStack.add(
    (next) => (args) =>
      closed ? Promise.reject(new TenonError('S3_CLOSED', `${name} has been closed.`)) : next(args),
    { name: 'tenonClosed', step: 'finalizeRequest', priority: 'low' },
  );

  let closing: Promise<void> | undefined;
  const close = async (timeoutMs: number): Promise<void> => {
    await waitAtMost(running.idle(), timeoutMs);
    closed = true;
    client.destroy();
  };
  return (timeoutMs) => (closing ??= close(timeoutMs));
}
