import { asMillis } from '@tenon/core/kit';
import { z } from 'zod';

const duration = z.union([z.number(), z.string()]).transform(asMillis);

export const instanceSettings = z.strictObject({
  url: z.string().regex(/^rediss?:\/\//, 'must start with redis:// or rediss://'),
  connectTimeout: duration.prefault('5s'),
  // Long enough for a busy server, and short enough that an outage does not pile up requests.
  commandTimeout: duration.prefault('2s'),
  closeTimeout: duration.prefault('2s'),
  /** Passed to ioredis. */
  options: z.record(z.string(), z.unknown()).default({}),
});

export const settings = z.record(z.string(), instanceSettings);

export type RedisSettings = z.input<typeof instanceSettings>;
