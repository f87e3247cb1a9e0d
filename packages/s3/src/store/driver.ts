import { DeleteObjectCommand, HeadObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import type { StorageDriver } from '@tenon/storage';
import { checkHealth } from '../bucket.js';
import { nameOf, rethrow, statusOf } from '../errors.js';
import type { Settings } from '../settings.js';
import { bulkDeleter } from './bulk-delete.js';
import { Copy } from './copy.js';
import { infoOf } from './description.js';
import { ObjectReader } from './download.js';
import { listObjects } from './list.js';
import type { Place } from './multipart.js';
import { expecting } from './reply.js';
import { checkListable, checkSignedType } from './services.js';
import { signerOf, signUrl } from './sign.js';
import { uploadObject } from './upload.js';

export function s3Driver(client: S3Client, settings: Settings, name: string): StorageDriver {
  const Bucket = settings.bucket;
  const at = (Key: string): Place => ({ Bucket, Key });
  let signer: S3Client | undefined;

  return {
    write: (key, upload, call) =>
      uploadObject(client, settings, at(key), upload, call).catch(rethrow),

    read: (key, range, call) => new ObjectReader(client, at(key)).open(range, call),

    async head(key, call) {
      const output = await client
        .send(new HeadObjectCommand(at(key)), { abortSignal: call.signal })
        .catch((error) => (statusOf(error) === 404 ? undefined : rethrow(error)));
      if (!output) return undefined;
      if (output.ContentLength !== undefined) return infoOf(key, output, output.ContentLength);
      // Only a download tells the size of an object that the service unpacks.
      const download = await new ObjectReader(client, at(key)).open(undefined, call);
      download?.close?.();
      return download?.info;
    },

    async delete(key, call) {
      // Google Cloud Storage answers 404 for a missing object, where AWS succeeds.
      await client
        .send(expecting('', new DeleteObjectCommand(at(key))), { abortSignal: call.signal })
        .catch((error) => nameOf(error) === 'NoSuchKey' || rethrow(error));
    },

    deleteMany: bulkDeleter(client, Bucket),

    copy: (from, to, call) =>
      new Copy(client, settings, at(from), at(to), call).run().catch(rethrow),

    list: (prefix, after, signal) => listObjects(client, Bucket, prefix, after, signal),

    async signedUrl(key, request) {
      if (request.method === 'PUT') {
        await checkListable(client, at(key));
        await checkSignedType(client, at(key), request);
      }
      return signUrl((signer ??= signerOf(client, settings.publicEndpoint)), at(key), request);
    },

    check: (signal) => checkHealth(client, settings, name, signal),
  };
}
