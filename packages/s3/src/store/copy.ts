import {
  CopyObjectCommand,
  UploadPartCopyCommand,
  type HeadObjectOutput,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { DriverCall } from '@tenon/storage';
import type { Settings } from '../settings.js';
import { MAX_PARTS, multipart, type PartSender, type Place } from './multipart.js';

// The most that S3 copies in one request.
const MAX_COPY = 5 * 2 ** 30;

/** Copies on the server. A large object goes in parts, so that no request is silent for long. */
export async function copyObject(
  client: S3Client,
  settings: Settings,
  from: Place,
  source: HeadObjectOutput,
  to: Place,
  call: DriverCall,
): Promise<void> {
  // The SDK encodes a Key, but sends this header as it is given.
  const path = from.Key.split('/').map(encodeURIComponent).join('/');
  const CopySource = `${from.Bucket}${from.Bucket.startsWith('arn:') ? '/object' : ''}/${path}`;
  const size = source.ContentLength!;
  const step = Math.min(MAX_COPY, Math.max(settings.partSize * 8, Math.ceil(size / MAX_PARTS)));
  // Ceph 16 decodes the source of a part twice, and so misses a key with these characters.
  if (size <= (/[%+?]/.test(from.Key) ? MAX_COPY : step)) {
    await client.send(new CopyObjectCommand({ ...to, CopySource }), { abortSignal: call.signal });
    return;
  }

  function* senders(): Generator<PartSender> {
    for (let start = 0; start < size; start += step) {
      yield async (part, abortSignal) => {
        const command = new UploadPartCopyCommand({
          ...part,
          CopySource,
          CopySourceRange: `bytes=${start}-${Math.min(start + step, size) - 1}`,
          // Parts of two versions must never be joined.
          CopySourceIfMatch: source.ETag,
        });
        return { ETag: (await client.send(command, { abortSignal })).CopyPartResult?.ETag };
      };
    }
  }
  const { ContentType, ContentEncoding, ContentDisposition, CacheControl, Metadata } = source;
  const headers = { ContentType, ContentEncoding, ContentDisposition, CacheControl, Metadata };
  await multipart(client, { ...to, ...headers }, senders(), settings.concurrency, call);
}
