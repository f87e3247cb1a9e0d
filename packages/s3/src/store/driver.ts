import {
  DeleteObjectCommand,
  DeleteObjectsCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  type HeadObjectOutput,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { DriverCall, StorageDriver } from '@tenon/storage';
import { checkHealth } from '../bucket.js';
import { nameOf, rethrow, statusOf } from '../errors.js';
import type { Settings } from '../settings.js';
import { copyObject } from './copy.js';
import { etagOf, infoOf } from './description.js';
import { downloadObject } from './download.js';
import type { Place } from './multipart.js';
import { senderOf } from './send.js';
import { signerOf, signUrl } from './sign.js';
import { uploadObject } from './upload.js';

export function s3Driver(client: S3Client, settings: Settings, name: string): StorageDriver {
  const Bucket = settings.bucket;
  const at = (Key: string): Place => ({ Bucket, Key });
  const send = senderOf(client);
  let signer: S3Client | undefined;

  const head = (key: string, call: DriverCall): Promise<HeadObjectOutput | undefined> =>
    send(new HeadObjectCommand(at(key)), call).catch((error) =>
      statusOf(error) === 404 ? undefined : rethrow(error),
    );

  return {
    write: (key, upload, call) =>
      uploadObject(client, send, settings, at(key), upload, call).catch(rethrow),

    read: (key, range, call) => downloadObject(send, at(key), range, call),

    async head(key, call) {
      const output = await head(key, call);
      return output && infoOf(key, output, output.ContentLength!);
    },

    async delete(key, call) {
      await send(new DeleteObjectCommand(at(key)), call).catch(rethrow);
    },

    async deleteMany(keys, { signal }) {
      const Delete = { Objects: keys.map((Key) => ({ Key })), Quiet: true };
      const { Errors = [] } = await client
        .send(new DeleteObjectsCommand({ Bucket, Delete }), { abortSignal: signal })
        .catch(rethrow);
      // The answer is 200 even if every key failed.
      const failed = Errors.filter(({ Code }) => Code !== 'NoSuchKey');
      return new Map(
        failed.map(({ Key, Code, Message = Code }) => [
          Key!,
          Object.assign(new Error(Message), { name: Code }),
        ]),
      );
    },

    async copy(from, to, call) {
      const source = await head(from, call);
      if (!source) return false;
      return copyObject(client, settings, at(from), source, at(to), call).then(
        () => true,
        (error) => (nameOf(error) === 'NoSuchKey' ? false : rethrow(error)),
      );
    },

    async *list(Prefix, after, abortSignal) {
      let ContinuationToken: string | undefined;
      do {
        const command = new ListObjectsV2Command({
          Bucket,
          Prefix,
          StartAfter: ContinuationToken ? undefined : after || undefined,
          ContinuationToken,
        });
        const page = await client.send(command, { abortSignal }).catch(rethrow);
        yield (page.Contents ?? []).map(({ Key, Size, ETag, LastModified }) => ({
          key: Key!,
          size: Size!,
          etag: etagOf(ETag),
          modified: LastModified!,
        }));
        ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
      } while (ContinuationToken);
    },

    signedUrl: (key, request) =>
      signUrl((signer ??= signerOf(client, settings.publicEndpoint)), at(key), request),

    check: (signal) => checkHealth(client, settings, name, signal),
  };
}
