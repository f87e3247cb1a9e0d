import { asDeadline } from '@tenon/core/kit';
import type { MongoClientOptions } from 'mongodb';
import { z } from 'zod';

const deadline = z.union([z.number(), z.string()]).transform(asDeadline).transform(Math.round);

export const instanceSettings = z.strictObject({
  url: z.string().regex(/^mongodb(\+srv)?:\/\//, 'must start with mongodb:// or mongodb+srv://'),
  /** The one in the URL by default. */
  database: z
    .string()
    .regex(/^[^/\\. "$\0]{1,63}$/, 'must be the name of a database')
    .optional(),
  /** The GridFS bucket behind `store = "mongodb.<name>"`. Other tools look in `fs` too. */
  bucket: z
    .string()
    .regex(/^[\w.-]{1,100}$/, 'must be letters, digits, ".", "-" and "_"')
    .default('fs'),
  connectTimeout: deadline.prefault('5s'),
  // The driver's own default is to wait for ever.
  commandTimeout: deadline.prefault('10s'),
  closeTimeout: deadline.prefault('2s'),
  /** Passed to the driver. */
  options: z.record(z.string(), z.unknown()).default({}),
});

export const settings = z.record(z.string(), instanceSettings);

export type Settings = z.output<typeof instanceSettings>;
export type MongoSettings = Omit<z.input<typeof instanceSettings>, 'options'> & {
  options?: MongoClientOptions | undefined;
};
