import { PutObjectCommand, UploadPartCommand, type S3Client } from '@aws-sdk/client-s3';
import { TenonError } from '@tenon/core';
import type { DriverCall, Upload } from '@tenon/storage';
import type { Settings } from '../settings.js';
import { etagOf, headersOf } from './description.js';
import { MAX_PARTS, multipart, type PartSender, type Place } from './multipart.js';
import { provenEtag } from './reply.js';
import { checkListable, typeToSend } from './services.js';

/** Sends whole buffers only, so that no length need be known and any request can be retried. */
export async function uploadObject(
  client: S3Client,
  settings: Settings,
  place: Place,
  upload: Upload,
  call: DriverCall,
): Promise<string> {
  const partSize = Math.max(settings.partSize, Math.ceil((upload.size ?? 0) / MAX_PARTS));
  await checkListable(client, place, call.signal);
  const ContentType = typeToSend(client, place.Key, upload.contentType);
  const request = { ...place, ContentType, Metadata: headersOf(upload.metadata) };
  let piece = await upload.take(partSize);
  if (piece.length < partSize || upload.size === partSize) {
    const command = new PutObjectCommand({ ...request, Body: piece });
    return etagOf(provenEtag((await client.send(command, { abortSignal: call.signal })).ETag));
  }

  // AWS refuses parts with a checksum that the upload did not announce.
  const summed = (await client.config.requestChecksumCalculation()) === 'WHEN_SUPPORTED';
  const checksum = summed ? ({ ChecksumAlgorithm: 'CRC32' } as const) : {};
  const spares: Buffer[] = [];

  async function* senders(): AsyncGenerator<PartSender> {
    for (let count = 1; piece.length; count++) {
      if (count > MAX_PARTS) {
        const message = `the stream is over ${MAX_PARTS} parts of ${partSize} bytes. Raise partSize.`;
        throw new TenonError('STORAGE_TOO_LARGE', message);
      }
      const Body = piece;
      yield async (part, abortSignal) => {
        const command = new UploadPartCommand({ ...part, ...checksum, Body });
        const output = await client.send(command, { abortSignal });
        const ETag = provenEtag(output.ETag);
        if (Body.length === partSize) spares.push(Body);
        upload.advance(Body.length);
        return summed ? { ETag, ChecksumCRC32: output.ChecksumCRC32 } : { ETag };
      };
      piece = await upload.take(partSize, spares.pop());
    }
  }
  const { concurrency } = settings;
  return etagOf(await multipart(client, { ...request, ...checksum }, senders(), concurrency, call));
}
