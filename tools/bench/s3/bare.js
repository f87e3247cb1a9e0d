import { once } from 'node:events';
import { Agent } from 'node:http';
import * as sdk from '@aws-sdk/client-s3';

/** The SDK alone at its fastest: no optional checksums, no timeouts, and its handlers cached. */
export function bareSdk({ bucket: Bucket, endpoint, region, credentials }) {
  const client = new sdk.S3Client({
    endpoint,
    region,
    credentials,
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    cacheMiddleware: true,
    requestHandler: { httpAgent: new Agent({ keepAlive: true }) },
  });

  const get = async (Key) => (await client.send(new sdk.GetObjectCommand({ Bucket, Key }))).Body;

  return {
    close: () => client.destroy(),
    put: (Key, Body) => client.send(new sdk.PutObjectCommand({ Bucket, Key, Body })),
    get,

    // Plain events, which are faster than the SDK's own `transformToByteArray`.
    async bytes(Key) {
      const body = await get(Key);
      const chunks = [];
      await once(
        body.on('data', (chunk) => chunks.push(chunk)),
        'end',
      );
      return Buffer.concat(chunks);
    },

    /** A stream of unknown length, as a multipart upload. Each byte is copied once. */
    async upload(Key, stream, partSize, concurrency) {
      const { UploadId } = await client.send(new sdk.CreateMultipartUploadCommand({ Bucket, Key }));
      const upload = { Bucket, Key, UploadId };
      const running = new Set();
      const Parts = [];
      let chunks = [];
      let size = 0;
      const flush = async () => {
        const part = { PartNumber: Parts.length + 1 };
        const command = new sdk.UploadPartCommand({
          ...upload,
          ...part,
          Body: Buffer.concat(chunks),
        });
        [chunks, size] = [[], 0];
        Parts.push(part);
        if (running.size >= concurrency) await Promise.race(running);
        const sent = client.send(command).then(({ ETag }) => {
          part.ETag = ETag;
          running.delete(sent);
        });
        running.add(sent);
      };
      for await (const chunk of stream) {
        chunks.push(chunk);
        if ((size += chunk.length) >= partSize) await flush();
      }
      if (size) await flush();
      await Promise.all(running);
      await client.send(
        new sdk.CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }),
      );
    },
  };
}
