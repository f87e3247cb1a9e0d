import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { asBytes, asDeadline, secret } from '@tenon/core/kit';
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

export const instanceSettings = z.strictObject({
  bucket: z.string().regex(/^([\w.-]{3,255}|arn:\S+)$/, 'must be the name of a bucket'),
  region: z.string().min(1).optional(),
  endpoint: endpoint.optional(),
  publicEndpoint: endpoint.optional(),
  credentials: z
    .strictObject({
      accessKeyId: z.string().min(1).optional(),
      secretAccessKey: secret(z.string().min(1)).optional(),
      sessionToken: secret(z.string().min(1)).optional(),
    })
    // Unset variables leave an empty object, which means AWS's own chain.
    .refine(
      (given) =>
        !Object.values(given).some(Boolean) || (given.accessKeyId && given.secretAccessKey),
      'needs both accessKeyId and secretAccessKey',
    )
    .optional(),
  // These two follow `endpoint` when unset: few other stores have bucket host names or CRCs.
  pathStyle: z.boolean().optional(),
  checksums: z.enum(['always', 'required']).optional(),
  createBucket: z.boolean().default(false),
  checkBucket: z.boolean().default(true),
  connectTimeout: deadline.prefault('5s'),
  // A limit on silence, not on the whole call, so that it suits an object of any size.
  requestTimeout: deadline.prefault('10s'),
  closeTimeout: deadline.prefault('2s'),
  // An upload holds `concurrency` + 1 parts in memory.
  partSize: amount
    .transform(asBytes)
    .refine((size) => size >= 5 * MiB && size <= 1024 * MiB, 'must be from 5MiB to 1GiB')
    .prefault('8MiB'),
  concurrency: z.int().min(1).max(64).default(4),
  /** Passed to the SDK's client, over all of the above. */
  options: z.record(z.string(), z.unknown()).default({}),
});

export const settings = z.record(z.string(), instanceSettings);

export type Settings = z.output<typeof instanceSettings>;
export type S3Settings = Omit<z.input<typeof instanceSettings>, 'options'> & {
  options?: S3ClientConfig | undefined;
};
