import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import type { SignRequest } from '@tenon/storage';
import type { Place } from './multipart.js';

/** A twin of `client` that only signs, and so opens no socket. */
export function signerOf(client: S3Client, publicEndpoint: string | undefined): S3Client {
  const { region, credentials, endpoint, forcePathStyle } = client.config;
  const { useDualstackEndpoint, useFipsEndpoint, useAccelerateEndpoint } = client.config;
  return new S3Client({
    region,
    credentials,
    forcePathStyle,
    // The host is part of the signature, so it cannot be swapped in afterwards.
    ...(publicEndpoint
      ? { endpoint: publicEndpoint }
      : { endpoint, useDualstackEndpoint, useFipsEndpoint, useAccelerateEndpoint }),
    // Otherwise a PUT is signed with the checksum of an empty body.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
}

/** RFC 8187's form, in which no character of the name can end the header or add to it. */
function attachment(name: string): string {
  const escape = (char: string): string => `%${char.charCodeAt(0).toString(16).toUpperCase()}`;
  return `attachment; filename*=UTF-8''${encodeURIComponent(name).replace(/['()*]/g, escape)}`;
}

export function signUrl(signer: S3Client, place: Place, request: SignRequest): Promise<string> {
  const { method, seconds: expiresIn, contentType, size, downloadAs } = request;
  if (method === 'GET') {
    const command = new GetObjectCommand({
      ...place,
      ResponseContentType: contentType,
      ResponseContentDisposition: downloadAs && attachment(downloadAs),
    });
    return getSignedUrl(signer, command, { expiresIn });
  }
  const command = new PutObjectCommand({ ...place, ContentType: contentType, ContentLength: size });
  // The presigner leaves the type out of the signature unless told otherwise.
  const signableHeaders = new Set(contentType ? ['content-type'] : []);
  return getSignedUrl(signer, command, { expiresIn, signableHeaders });
}
