import { asDeadline } from '@tenon/core/kit';
import { z } from 'zod';
import { keyFault } from './keys.js';

const deadline = z.union([z.number(), z.string()]).transform(asDeadline);

export const storeSettings = z.strictObject({
  prefix: z
    .string()
    .refine((prefix) => !keyFault(`${prefix}x`), 'must be the start of a key, such as "covers/"')
    .default(''),
  // As long as web servers wait for a client that has stopped reading.
  idleTimeout: deadline.prefault('60s'),
  closeTimeout: deadline.prefault('2s'),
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
