import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { asBytes, asDeadline, driverOptions, secret } from '@tenon/core/kit';
import { z } from 'zod';

const MiB = 1024 * 1024;

const amount = z.union([z.number(), z.string()]);
const deadline = amount.transform(asDeadline);
const endpoint = z
  .string()
  .refine(
    (url) => /^https?:\/\/[^@?#]+$/.test(url) && URL.canParse(url),
    'must be an http:// or https:// URL, with no credentials or query',
  );

// The SDK's options that hold text which may look like a number.
const options: z.ZodType<Record<string, unknown>, Record<string, unknown>> = z
  .looseObject({ profile: z.string() })
  .partial()
  .meta(driverOptions());

/** The schema of one client, with its defaults. */
export const instanceSettings = z.strictObject({
  /** The name or ARN of the bucket that holds the objects. */
  bucket: z.string().regex(/^([\w.-]{3,255}|arn:\S+)$/, 'must be the name of a bucket'),
  /** Where the bucket is; found by the SDK if unset. */
  region: z.string().min(1).optional(),
  /** The URL of a service other than AWS. */
  endpoint: endpoint.optional(),
  /** The URL that signed URLs are made for, if browsers use another than `endpoint`. */
  publicEndpoint: endpoint.optional(),
  /** Fixed keys; without them the SDK looks in its usual places. */
  credentials: z
    .strictObject({
      /** The public half of the key pair. */
      accessKeyId: z.string().min(1).optional(),
      /** The private half of the key pair. */
      secretAccessKey: secret(z.string().min(1)).optional(),
      /** Needed along with temporary keys. */
      sessionToken: secret(z.string().min(1)).optional(),
    })
    // Unset variables leave an empty object, which means AWS's own chain.
    .refine(
      (given) =>
        !Object.values(given).some(Boolean) || (given.accessKeyId && given.secretAccessKey),
      'needs both accessKeyId and secretAccessKey',
    )
    .optional(),
  /** Puts the bucket in the path; on with an `endpoint`, as few services have bucket hosts. */
  pathStyle: z.boolean().optional(),
  /** When CRCs are sent and checked; `required` with an `endpoint`, as few services have them. */
  checksums: z.enum(['always', 'required']).optional(),
  /** Makes the bucket at start if it is missing. */
  createBucket: z.boolean().default(false),
  /** Lists one key at start, to prove the bucket and the credentials. */
  checkBucket: z.boolean().default(true),
  /** The limit for each connection, and for the whole check at start. */
  connectTimeout: deadline.prefault('5s'),
  /** A limit on silence, not on the whole call, so that it suits an object of any size. */
  requestTimeout: deadline.prefault('10s'),
  /** How long a stop waits for running requests. */
  closeTimeout: deadline.prefault('2s'),
  /** Larger objects go up in parts of this size, with `concurrency` + 1 of them in memory. */
  partSize: amount
    .transform(asBytes)
    .refine((size) => size >= 5 * MiB && size <= 1024 * MiB, 'must be from 5MiB to 1GiB')
    .prefault('8MiB'),
  /** How many parts of one object are sent at once. */
  concurrency: z.int().min(1).max(64).default(4),
  /** Passed to the SDK's client, over all of the above. */
  options: options.default({}),
});

export const settings = z.record(z.string(), instanceSettings);

export type Settings = z.output<typeof instanceSettings>;
/** The settings of one client, as under `s3.<name>`. */
export type S3Settings = Omit<z.input<typeof instanceSettings>, 'options'> & {
  /** Passed to the SDK's client, over all other settings. */
  options?: S3ClientConfig | undefined;
};
