import { DeleteObjectsCommand, type S3Client } from '@aws-sdk/client-s3';
import type { StorageDriver } from '@tenon/storage';
import { isUnsupported, rethrow, storeError } from '../errors.js';
import { EmptyReply, expecting } from './reply.js';
import { mayBeSeaweed } from './services.js';

/** A driver's `deleteMany`. Where it gives nothing, the store deletes the keys singly. */
export function bulkDeleter(client: S3Client, Bucket: string): StorageDriver['deleteMany'] & {} {
  let supported = true;
  return async (keys, { signal }) => {
    if (!supported) return undefined;
    // SeaweedFS would report a key with a backslash as deleted, and keep it.
    if (mayBeSeaweed(client) && keys.some((key) => key.includes('\\'))) return undefined;
    const Delete = { Objects: keys.map((Key) => ({ Key })), Quiet: true };
    const command = expecting('DeleteResult', new DeleteObjectsCommand({ Bucket, Delete }));
    const output = await client.send(command, { abortSignal: signal }).catch((error) => {
      // Some services answer a quiet delete with no body, which confirms nothing.
      if (error instanceof EmptyReply) return;
      if (!isUnsupported(error)) rethrow(error);
      supported = false;
    });
    if (!output) return undefined;
    const asked = new Set(keys);
    const failures = new Map<string, unknown>();
    // The answer is 200 even if every key failed.
    for (const { Key = '', Code, Message = Code } of output.Errors ?? []) {
      if (Code === 'NoSuchKey') continue;
      // The key that failed would otherwise be counted as deleted.
      if (!asked.has(Key)) return undefined;
      failures.set(Key, storeError(Object.assign(new Error(Message), { name: Code })));
    }
    return failures;
  };
}
