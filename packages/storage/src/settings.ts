import { asMillis } from '@tenon/core/kit';
import { z } from 'zod';
import { keyFault } from './keys.js';

const duration = z
  .union([z.number(), z.string()])
  .transform(asMillis)
  .refine((ms) => ms >= 1 && ms < 2 ** 31, 'must be from 1ms to 24d');

export const storeSettings = z.strictObject({
  prefix: z
    .string()
    .refine((prefix) => !keyFault(`${prefix}x`), 'must be the start of a key, such as "covers/"')
    .default(''),
  // As long as web servers wait for a client that has stopped reading.
  idleTimeout: duration.prefault('60s'),
  closeTimeout: duration.prefault('2s'),
});

export const instanceSettings = storeSettings
  .extend({
    store: z
      .string()
      .regex(/^(memory|disk|[^.]+\..+)$/, 'must be memory, disk, or a path such as s3.default'),
    // Allowed with any store, so that one variable can switch between disk and S3.
    dir: z.string().min(1).optional(),
  })
  .refine(({ store, dir }) => store !== 'disk' || dir !== undefined, { path: ['dir'] });

export const settings = z.record(z.string(), instanceSettings);

export type StoreSettings = z.output<typeof storeSettings>;
