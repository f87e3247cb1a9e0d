// SeaweedFS accepts some objects that it then hides or mistypes. It names itself in each reply.
import { HeadObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { TenonError } from '@tenon/core';

const DEFAULT_TYPE = 'application/octet-stream';
// SeaweedFS swaps the default type for one that it guesses from the key, but not this spelling.
const KEPT_TYPE = 'Application/Octet-Stream';
// It lists no folder that has the name of one of its own, and takes a backslash for a slash.
const UNLISTED = /(\.versions|(^|\/)\.uploads)\/|\\/;

/** The clients whose service is SeaweedFS, or has yet to answer. */
const suspects = new WeakMap<S3Client, 'unheard' | 'seaweed'>();

export function watchForSeaweed(client: S3Client, hasEndpoint: boolean): void {
  if (!hasEndpoint) return;
  suspects.set(client, 'unheard');
  client.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const { headers } = result.response as { headers: Record<string, string> };
      if (headers.server?.startsWith('SeaweedFS')) suspects.set(client, 'seaweed');
      else if (suspects.get(client) === 'unheard') suspects.delete(client);
      return result;
    },
    { name: 'tenonService', step: 'deserialize', priority: 'low' },
  );
}

export const typeToSend = (client: S3Client, key: string, type: string): string =>
  type === DEFAULT_TYPE && key.includes('.') && suspects.has(client) ? KEPT_TYPE : type;

export const typeAsPut = (stored = DEFAULT_TYPE): string =>
  stored === KEPT_TYPE ? DEFAULT_TYPE : stored;

/** Refuses to make an object that no listing would show. */
export async function checkListable(
  client: S3Client,
  place: { Bucket: string; Key: string },
  abortSignal?: AbortSignal,
): Promise<void> {
  if (!UNLISTED.test(place.Key)) return;
  // Any answer will do.
  if (suspects.get(client) === 'unheard')
    await client.send(new HeadObjectCommand(place), { abortSignal }).catch(() => {});
  if (suspects.get(client) !== 'seaweed') return;
  const message =
    'SeaweedFS would not list it. Use no backslash, and no folder that is named ".uploads" or ' +
    'ends in ".versions".';
  throw new TenonError('STORAGE_INVALID_KEY', message);
}
