import { asDeadline, driverOptions } from '@tenon/core/kit';
import type { MongoClientOptions } from 'mongodb';
import { z } from 'zod';

const deadline = z.union([z.number(), z.string()]).transform(asDeadline).transform(Math.round);

// The driver's options that hold text which may look like a number, or that are read here.
const text = z.string();
const options: z.ZodType<Record<string, unknown>, Record<string, unknown>> = z
  .looseObject({
    appName: text,
    auth: z.looseObject({ username: text, password: text }).partial(),
    authSource: text,
    dbName: text,
    proxyUsername: text,
    replicaSet: text,
    timeoutMS: z.number(),
  })
  .partial()
  .meta(driverOptions());

export const DATABASE_NAME = /^[^/\\. "$\0]{1,63}$/;

/** The settings under `mongodb.<name>`. */
export const instanceSettings = z.strictObject({
  /** A connection string, with any of the driver's options in its query. */
  url: z.string().regex(/^mongodb(\+srv)?:\/\//, 'must start with mongodb:// or mongodb+srv://'),
  /** The one in the URL by default. */
  database: z.string().regex(DATABASE_NAME, 'must be the name of a database').optional(),
  /** The GridFS bucket behind `store = "mongodb.<name>"`. Other tools look in `fs` too. */
  bucket: z
    .string()
    .regex(/^[\w.-]{1,100}$/, 'must be letters, digits, ".", "-" and "_"')
    .default('fs'),
  /** How long it may take to connect, and to find a server for a command. */
  connectTimeout: deadline.prefault('5s'),
  /** How long a command may take. The driver's own default is to wait for ever. */
  commandTimeout: deadline.prefault('10s'),
  /** How long a stop waits for transactions, and then for commands. */
  closeTimeout: deadline.prefault('2s'),
  /** Passed to the driver. */
  options: options.default({}),
});

export const settings = z.record(z.string(), instanceSettings);

export type Settings = z.output<typeof instanceSettings>;
/** What `openMongo` takes, which is what `mongodb.<name>` holds in a config file. */
export type MongoSettings = Omit<z.input<typeof instanceSettings>, 'options'> & {
  /** Passed to the driver's `MongoClient`. */
  options?: MongoClientOptions | undefined;
};
