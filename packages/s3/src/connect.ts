import type { S3Client } from '@aws-sdk/client-s3';
import { firstConnection, parseSettings, type OpenOptions } from '@tenon/core/kit';
import type { StorageDriver } from '@tenon/storage';
import { prepareBucket, subjectOf } from './bucket.js';
import { createClient } from './client.js';
import { closerOf } from './drain.js';
import { bucketError } from './errors.js';
import { instanceSettings, type S3Settings } from './settings.js';
import { s3Driver } from './store/driver.js';

/** A client and its bucket, which the caller must close. */
export interface S3Connection {
  /** The SDK's client, for commands that the store lacks. */
  readonly client: S3Client;
  /** The name to give as `Bucket` in those commands. */
  readonly bucket: string;
  /** For `openStorage({ store: storageDriver })`. */
  readonly storageDriver: StorageDriver;
  /** Lets running requests finish, then closes. It works in any connection state. */
  close(): Promise<void>;
}

/**
 * Makes a client, and proves the bucket within `connectTimeout`.
 *
 * @example
 * ```ts
 * const s3 = await openS3({ bucket: 'my-files', region: 'eu-west-1' });
 * const { store } = await openStorage({ store: s3.storageDriver });
 * ```
 */
export async function openS3(input: S3Settings, options: OpenOptions = {}): Promise<S3Connection> {
  const { name = 's3', signal } = options;
  const settings = parseSettings(instanceSettings, input, name);
  const { bucket, connectTimeout, closeTimeout } = settings;
  signal?.throwIfAborted();

  const client = createClient(settings);
  const close = closerOf(client, name);
  await firstConnection({
    timeout: connectTimeout,
    signal,
    connect: (attempt) => prepareBucket(client, settings, attempt),
    close: () => close(0),
    explain: (cause) => bucketError(subjectOf(name, settings), cause),
  });
  const storageDriver = s3Driver(client, settings, name);
  return { client, bucket, storageDriver, close: () => close(closeTimeout) };
}
