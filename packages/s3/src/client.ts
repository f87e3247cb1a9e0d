import { createHash } from 'node:crypto';
import { Agent } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import type { Settings } from './settings.js';
import { watchService } from './store/services.js';

/**
 * A bulk delete must carry a checksum, and the SDK sends a CRC where many other stores insist on
 * MD5. This runs after the CRC is added and before the request is signed.
 */
function useMd5ForBulkDelete(client: S3Client): void {
  client.middlewareStack.add(
    (next, { commandName }) => {
      if (commandName !== 'DeleteObjectsCommand') return next;
      return (args) => {
        const { headers, body } = args.request as { headers: Record<string, string>; body: string };
        for (const name of Object.keys(headers)) {
          if (/^x-amz-(sdk-)?checksum-/i.test(name)) delete headers[name];
        }
        headers['content-md5'] = createHash('md5').update(body).digest('base64');
        return next(args);
      };
    },
    { name: 'tenonBulkDeleteMd5', step: 'build', priority: 'low' },
  );
}

export function createClient(settings: Settings): S3Client {
  const { endpoint, credentials, connectTimeout, requestTimeout } = settings;
  // The SDK reads these variables itself. They are looked at only to choose the defaults.
  const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3, AWS_REGION } = process.env;
  const custom = Boolean(
    endpoint ?? settings.options.endpoint ?? (AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL),
  );
  const checksums = settings.checksums ?? (custom ? 'required' : undefined);
  const mode = checksums && (checksums === 'required' ? 'WHEN_REQUIRED' : 'WHEN_SUPPORTED');
  const config: S3ClientConfig = {
    endpoint,
    region: settings.region ?? (custom ? AWS_REGION || 'us-east-1' : undefined),
    forcePathStyle: settings.pathStyle ?? custom,
    credentials: credentials?.accessKeyId ? ({ ...credentials } as never) : undefined,
    requestChecksumCalculation: mode,
    responseChecksumValidation: mode,
    // Asking leave to send each part costs a round trip.
    expectContinueHeader: false,
    requestHandler: {
      connectionTimeout: connectTimeout,
      // This also closes the socket of a body that nobody reads.
      socketTimeout: requestTimeout,
      // The SDK's own agents stop at 50 sockets, so 50 unread bodies would block every call.
      httpAgent: new Agent({ keepAlive: true }),
      httpsAgent: new SecureAgent({ keepAlive: true }),
    },
  };
  const given = Object.entries(config).filter(([, value]) => value !== undefined);
  const client = new S3Client({ ...Object.fromEntries(given), ...settings.options });
  if (checksums === 'required') useMd5ForBulkDelete(client);
  watchService(client, custom);
  return client;
}
